import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.generate.networks import region
from firmgrid.compiler.testing import assert_sound, check_text, solve_text
from tests.plugins.networks.samples import RING, by, codes, study

FAILS = "change line bc { failure_rate: 0.5 /year; repair_time: 10 h }\n"
REMOTE = "change line bc { switch: remote }\n"


def hours(changes="", options=""):
    """The hours that each of b, c and d waits when bc fails."""
    rows = by(solve_text(study(RING, "reliability", options, FAILS + changes)), "nodes", "node")
    return [rows[name]["outage_h"] / 0.5 for name in "bcd"]


@pytest.mark.parametrize(
    ("changes", "options", "expected"),
    [
        ("", "", [1, 1, 1]),
        ("", "switching_time: 20 h", [10, 10, 10]),
        ("remove line tie", "", [1, 10, 10]),
        ("change line bc { protection: [fuse, none] }", "", [0, 1, 1]),
        ("change line bc { protection: [none, fuse] }", "", [1, 1, 1]),
        ("change line bc { switch: none }", "", [10, 10, 1]),
        ("change line tie { rating: 0.5 MVA }", "", [1, 10, 1]),
        ("change line tie { resistance: 20 ohm }", "", [1, 10, 1]),
        (REMOTE, "remote_time: 6 min", [0.1, 1, 1]),
        (REMOTE + "change line tie { switch: remote }", "remote_time: 6 min", [0.1, 0.1, 0.1]),
        (
            "change line cd { switch: remote }\nchange line tie { switch: remote }",
            "remote_time: 6 min",
            [1, 1, 0.1],
        ),
        (
            "change line tie { open: no }\nchange line bc { protection: breaker }",
            "operation: meshed",
            [0, 0, 0],
        ),
    ],
)
def test_each_node_waits_for_switching_or_for_the_repair(changes, options, expected):
    assert hours(changes, options) == pytest.approx(expected)


def test_the_indices_follow_their_definitions():
    changes = FAILS + "remove line tie\nchange node d { average_load: 300 kW }"
    entry = assert_sound(study(RING, "reliability", changes=changes))["exact"]
    saidi = 0.5 * (10 * 1 + 60 * 10) / 70
    expected = {"saifi": 0.5, "saidi_h": saidi, "caidi_h": 2 * saidi, "asai": 1 - saidi / 8760}
    assert entry.tables["system"][0] == pytest.approx({**expected, "ens_mwh": 2.55, "customers": 70})
    assert (entry.status, entry.tables["elements"][0]["element"]) == ("evaluated", "bc")


def test_a_source_can_fail():
    entry = solve_text(
        study(RING, "reliability", changes="change source West { failure_rate: 2 /year; repair_time: 1 day }")
    )
    assert entry.objective == pytest.approx(2 * 0.7)


def test_without_customers_only_energy_is_given():
    entry = solve_text(study(RING, "reliability", changes=FAILS + "scale node.customers by 0%"))
    assert (entry.objective, entry.tables["system"][0]["saifi"]) == (pytest.approx(0.35), None)


def test_remote_switches_without_a_remote_time_are_pointed_out():
    assert "no-remote-time" in codes(solve_text(study(RING, "reliability", changes=FAILS + REMOTE)).warnings)


@settings(max_examples=2)
@given(st.integers(0, 1000))
def test_nodes_and_elements_both_add_up_to_the_system(seed):
    tables = solve_text(
        region(8, 3, "reliability { physics: linear }", seed).replace("300 A", "400 A")
    ).tables
    system = tables["system"][0]
    for table in ("nodes", "elements"):
        assert sum(row["ens_mwh"] for row in tables[table]) == pytest.approx(system["ens_mwh"])
    assert sum(row["saidi_h"] for row in tables["elements"]) == pytest.approx(system["saidi_h"])
    interrupted = sum(row["interruptions"] * row["customers"] for row in tables["nodes"])
    assert interrupted == pytest.approx(system["saifi"] * system["customers"])


def test_a_manual_switch_cannot_be_worked_remotely():
    text = study(RING, "reliability", "remote_time: 6 min", FAILS + REMOTE)
    plan = dict(solve_text(text).tables)
    assert "wrong-step" in codes(check_text(text, {**plan, "remote_switching": plan["switching"]}).violations)


def test_edited_switching_is_priced_anew():
    text = study(RING, "reliability", changes=FAILS)
    plan = dict(solve_text(text).tables)
    assert check_text(text, {**plan, "switching": plan["switching"][:2]}).objective == pytest.approx(3.05)
    assert "not-isolated" in codes(check_text(text, {**plan, "switching": []}).violations)
