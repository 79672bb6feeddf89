import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.agreement.reconfiguration import brute_force, instance
from benchmarks.generate.networks import chain, region
from firmgrid.compiler.program import Program
from firmgrid.compiler.testing import assert_sound, check_text, problem_of, solve_text
from firmgrid.dsl import SpecError
from firmgrid.plugins.networks.reconfiguration.exact import formulate
from firmgrid.plugins.networks.reconfiguration.exchanges import Tree, first_ties
from firmgrid.plugins.networks.reconfiguration.search import Search

RINGS = (Path(__file__).parents[3] / "specs" / "open_points.grid").read_text()


def plan(*names):
    return {"open": [{"element": name} for name in names]}


def assert_matches(result, best):
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == (best and pytest.approx(best, rel=2e-5))


@pytest.mark.parametrize("seed", range(15))
def test_the_program_alone_finds_the_optimum(seed, monkeypatch):
    """Without the search, a bound that is not valid would cut the best state off."""
    monkeypatch.setattr(Search, "improve", lambda search: None)
    solver = "highs" if seed % 5 == 0 else "cbc"
    assert_matches(solve_text(instance(seed), method="exact", solver=solver), brute_force(seed))


@settings(max_examples=10)
@given(st.integers(100, 10_000))
def test_auto_equals_brute_force(seed):
    assert_matches(solve_text(instance(seed)), brute_force(seed))


def test_the_example_is_sound_and_says_what_it_saves():
    result = assert_sound(RINGS)["auto"]
    assert result.status == "optimal" and "the loss falls by" in result.headline
    assert result.objective < check_text(RINGS.replace("0.97 pu", "0.9 pu"), plan("B3", "C3")).objective


def test_the_written_program_is_a_close_bound():
    program = Program(deadline=time.monotonic() + 60)
    formulate(problem_of(RINGS), program)
    assert 0.93 < program.solve().objective / solve_text(RINGS).objective <= 1


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 99)), max_size=8))
def test_an_exchange_changes_the_estimate_by_what_it_promised(moves):
    problem = REGION
    tree, drawn = (
        Tree(problem, first_ties(problem)),
        [node.load.conjugate() for node in problem.network.nodes],
    )
    tree.load(drawn)
    expected = tree.loss()
    for place, choice in moves:
        loop = tree.loop(place)
        change, side, step = loop.moves[choice % len(loop.moves)]
        tree.exchange(place, loop, side, step)
        expected += change
    fresh = Tree(problem, tree.ties)
    fresh.load(drawn)
    assert (tree.via, tree.loss(), fresh.loss()) == (
        fresh.via,
        pytest.approx(expected),
        pytest.approx(expected),
    )


REGION = problem_of(region(8, length=5, study="reconfiguration"))


@pytest.mark.parametrize(
    ("names", "code"),
    [
        (["A4"], "closed-loop"),
        (["A4", "C3", "B1"], "unfed-island"),
        (["A4", "C2"], "no-switch"),
        (["A1", "C3"], "overload"),
        (["A2", "B1"], "low-voltage"),
        (["A4", "C3", "Z"], "unknown-name"),
        (["A4", "C3", "C3"], "repeated-row"),
    ],
)
def test_doctored_plans_are_rejected(names, code):
    assert code in [note.code for note in check_text(RINGS, plan(*names)).violations]


def test_parallel_transformers_stay_closed():
    text = region(8, length=5, study="reconfiguration")
    today = [branch.name for branch in REGION.network.branches if not branch.closed]
    assert not check_text(text, plan(*today)).violations
    assert check_text(text, plan("T0a", *today)).violations[0].code == "bank-opened"


def test_a_meshed_network_is_made_radial():
    result = solve_text(RINGS.replace("| yes", "|    "))
    assert result.objective == pytest.approx(solve_text(RINGS).objective) and "then radial" in result.headline


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("0.97 pu", "1.01 pu", "Node Factory is at"),
        ("230 A", "90 A", "MVA short"),
        ("1800", "900000", "converges"),
    ],
)
def test_infeasibility_is_explained(old, new, says):
    result = solve_text(RINGS.replace(old, new))
    assert result.status == "infeasible" and says in " ".join(note.message for note in result.explanation)


def test_a_loop_without_switches_is_a_located_mistake():
    with pytest.raises(SpecError, match="line X closes a loop") as raised:
        problem_of(RINGS + "line X: Green -- Haven { length: 1 km; switch: none }")
    assert raised.value.diagnostics[0].span.line == RINGS.count("\n") + 1


def test_a_dark_node_stays_dark_and_the_result_says_so():
    spare = "node X\nline X1: Sub -- X { length: 1 km; open: yes }\n"
    spare += "line X2: X -- Factory { length: 1 km; open: yes }"
    result = solve_text(RINGS + spare)
    assert result.objective == pytest.approx(solve_text(RINGS).objective)
    assert "stays-dark" in [note.code for note in result.warnings]


@pytest.mark.parametrize(
    "network",
    [
        "node A\nsource S { node: A }",
        "node A\nnode B { load: 1 MW }\nsource S { node: A }\nline A -- B { rating: 0.5 MVA }\n"
        "line T: A -- B { open: yes }",
        "defaults node { voltage: 11 kV }\ndefaults line { resistance: 1 ohm }\nnode A\nnode B\n"
        "source S { node: A }\nline A -- B\nline T: A -- B { open: yes }",
    ],
    ids=["one node", "no impedances", "no demand"],
)
def test_empty_things(network):
    result = solve_text(network + "\nstudy s: reconfiguration")
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(("unit", "scale"), [("W", 1e-3), ("MW", 1e3)])
def test_watts_and_gigawatts(unit, scale):
    text = RINGS.replace("[kW]", f"[{unit}]").replace("e: 11 kV", f"e: {11 * scale**0.5} kV")
    result = solve_text(text.replace("230 A", f"{230 * scale**0.5} A"))
    assert_matches(result, scale * solve_text(RINGS).objective)


def test_a_long_chain_is_searched_and_exact_refuses_it():
    text = chain(2000, "reconfiguration")
    assert solve_text(text).tables["open"][0]["element"] in ("L1000", "L1001")
    with pytest.raises(SpecError, match="method: auto"):
        solve_text(text, method="exact")
