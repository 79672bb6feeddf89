"""One small network, and the pieces that tests add to it."""

from firmgrid.compiler.testing import solve_text

#: Two feeders, G - a - b and G - c, with three possible ties. Each node takes 1 MW.
FORK = """
defaults node { voltage: 10 kV }
defaults line { resistance: 0.5 ohm; reactance: 0.3 ohm; rating: 4 MVA }
source Grid { node: G }
node G
node a { load: 1 MW }
node b { load: 1 MW }
node c { load: 1 MW }
line Ga: G -- a
line ab: a -- b
line Gc: G -- c
line bc: b -- c { cost: 50 k$ }
line Gb: G -- b { cost: 80 k$ }
line ac: a -- c { cost: 20 k$ }
"""
SPUR = "node Farm { load: 50 kW }\nline spur: b -- Farm\n"


def spec(network=FORK, options=""):
    return f"{network}\nstudy plan: design {{ {options} }}\n"


def solved(network=FORK, options="", **settings):
    return solve_text(spec(network, options), **settings)


def built(result):
    return sorted(row["element"] for row in result.tables["built"])


def told(result):
    return " ".join(note.message for note in result.explanation)
