"""Small networks whose answers follow by arithmetic."""

from firmgrid.compiler.result import StudyResult

DEFAULTS = """
defaults node { voltage: 10 kV }
defaults line { resistance: 0.1 ohm; reactance: 0.1 ohm }
"""

#: a feeds b, c and d in a row, and an open tie leads from d to a second source at e.
RING = (
    DEFAULTS
    + """
source West { node: a }
source East { node: e }
node a
node b { load: 100 kW; customers: 10 }
node c { load: 200 kW; customers: 20 }
node d { load: 400 kW; customers: 40 }
node e
line ab: a -- b
line bc: b -- c
line cd: c -- d
line tie: d -- e { open: yes }
"""
)


def study(network: str, model: str, options: str = "", changes: str = "") -> str:
    """A spec with one study, run in a scenario that makes these changes."""
    scenario = f"scenario it {{\n{changes}\n}}\n" if changes else ""
    return (
        f"{network}\n{scenario}study s: {model} {{\n{options}\n{'scenarios: [it]' if changes else ''}\n}}\n"
    )


def by(entry: StudyResult, table: str, column: str) -> dict:
    return {row[column]: row for row in entry.tables[table]}


def steps(entry: StudyResult, fault: str) -> list[tuple]:
    rows = entry.tables["switching"]
    return [(row["action"], row["element"], row["end"]) for row in rows if row["fault"] == fault]


def codes(notes) -> set[str]:
    return {note.code for note in notes}
