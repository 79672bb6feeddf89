import json
import sys

import pytest

from firmgrid.dsl import SpecError
from firmgrid.plugins.importers.pandapower.importer import read_net
from tests.plugins.importers.reading import MILLBROOK, branches_of, network_of, solved, voltages

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def net():
    return pp.from_json(str(MILLBROOK))


def assert_agrees(net, tolerance=2e-5):
    result = solved("pandapower", pp.to_json(net))
    pp.runpp(net, numba=False, trafo_model="pi")
    loss = sum(net[f"res_{kind}"].pl_mw.sum() for kind in ("line", "trafo", "trafo3w", "impedance"))
    assert result.objective == pytest.approx(1000 * loss, rel=20 * tolerance)
    ours = voltages(result)
    for n, level in net.res_bus.vm_pu.dropna().items():
        assert ours[str(net.bus.name[n])] == pytest.approx(level, abs=tolerance)


def notes(net):
    return " ".join(read_net(pp.to_json(net), "").notes)


@pytest.mark.parametrize("name", ["example_simple", "create_cigre_network_mv", "case9", "case33bw"])
def test_pandapowers_own_networks(name):
    assert_agrees(getattr(networks, name)())


def test_every_kind_of_element_at_once(net):
    net.load.scaling = 0.8
    net.trafo.loc[1, ["tap_side", "tap_pos", "vn_lv_kv", "parallel", "df"]] = "lv", 1, 11.1, 2, 0.9
    net.line.loc[2, ["parallel", "g_us_per_km"]] = 2, 3.0
    pp.create_storage(net, 4, -0.3, 1, q_mvar=0.1)
    pp.create_load(net, 5, -0.2)
    pp.create_load(net, 5, 9, in_service=False)
    pp.create_shunt(net, 6, -0.2, 0.01, vn_kv=12, step=2, max_step=2)
    pp.create_ward(net, 7, 0.1, 0.05, 0.1, 0.02)
    pp.create_xward(net, 3, 0.1, 0.05, 0.1, 0.02, 0, 8, 1.0)
    pp.create_motor(net, 8, 0.2, 0.85, efficiency_percent=90, loading_percent=70)
    pp.create_gen(net, 14, 0.4, vm_pu=0.995)
    pp.create_impedance(net, 9, pp.create_bus(net, 0.4, name="Works"), 0.01, 0.04, 1)
    pp.create_switch(net, 9, pp.create_bus(net, 11, name="Yard"), "b")
    pp.create_loads(net, net.bus.index[-2:], 0.1)
    assert_agrees(net)
    assert all(word in notes(net) for word in ("Storage", "Ward", "out of service", "in parallel", "hold"))


@pytest.mark.parametrize(("side", "at_star"), [("hv", False), ("mv", False), ("hv", True), ("lv", True)])
def test_three_windings_with_a_negative_leg(net, side, at_star):
    middle, low = pp.create_bus(net, 20, name="M"), pp.create_bus(net, 6, name="L")
    taps = {"tap_side": side, "tap_pos": 3, "tap_neutral": 0, "tap_step_percent": 1.2, "tap_step_degree": 0}
    figures = (33, 20.5, 6, 20, 15, 8, 8, 3, 9, 0.3, 0.2, 0.3, 10, 0.2)
    pp.create_transformer3w_from_parameters(
        net, 0, middle, low, *figures, **taps, tap_at_star_point=at_star, tap_changer_type="Ratio", name="W"
    )
    pp.create_loads(net, [middle, low], [6, 3], q_mvar=1.5)
    assert branches_of("pandapower", pp.to_json(net))["W mv"].impedance.imag < 0
    assert_agrees(net)


def test_switches_stand_where_the_file_has_them(net):
    net.switch = net.switch[~net.switch.name.isin(["N2 at Market", "N3 at Market"])]
    text = pp.to_json(net)
    branches = branches_of("pandapower", text)
    assert (branches["N1"].switch, branches["N1"].protected) == (("remote", "manual"), (True, False))
    assert (branches["N2"].switch, branches["Tie1"].open) == (("manual", "none"), (False, True))

    def zone(options):
        result = solved("pandapower", text, "contingency { faults: [N2] }", options)
        return result.tables["faults"][0]["zone_kw"]

    assert (zone(""), zone("{ switches: everywhere }")) == (900, 0)


def test_a_line_out_of_service_is_a_tie_only_where_lines_have_no_switches(net):
    net.line.loc[net.line.name == "Tie1", "in_service"] = False
    assert "Tie1" not in branches_of("pandapower", pp.to_json(net))
    net.switch = net.switch[:0]
    tie = branches_of("pandapower", pp.to_json(net))["Tie1"]
    assert tie.switchable and not tie.closed


def test_what_is_dropped_or_assumed_is_said(net):
    net.bus.loc[net.bus.name == "Quarry", "in_service"] = False
    net.load.loc[0, "const_z_p_percent"] = 50
    net.trafo.tap_changer_type = None
    pp.create_dcline(net, 2, 3, 0.1, 0, 0, 1, 1)
    said = notes(net)
    assert "no source feeds is dropped: Hilltop" in said and "constant power: Station" in said
    assert "no counterpart are dropped: dcline" in said and "have no effect" in said
    assert solved("pandapower", pp.to_json(net)).tables["summary"][0]["load_kw"] == 9050 - 700


def test_names_are_made_unique(net):
    net.bus.loc[[2, 3, 4], "name"] = "Twin", "Twin", None
    net.line.loc[[0, 1], "name"] = "T1", '[odd] "name"\n#1'
    network = network_of("pandapower", pp.to_json(net))
    assert [node.name for node in network.nodes[2:5]] == ["Twin (2)", "Twin (3)", "4"]
    assert {"T1", "T1 (2)", '[odd] "name" #1'} <= set(network.branch_index)


def test_degrees_are_told_from_a_schematic(net):
    assert network_of("pandapower", MILLBROOK.read_text()).nodes[0].at == (9.2, 52.4, True)
    net.bus.geo = [json.dumps({"coordinates": [n, 1]}) for n in net.bus.index]
    assert not network_of("pandapower", pp.to_json(net)).nodes[0].at.geographic


def old_file(**changes):
    """As version 1 wrote it: by column, in kW, and with generation negative."""
    unit = {"hv_bus": 0, "lv_bus": 1, "sn_kva": 400, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vsc_percent": 4}
    unit |= {"vscr_percent": 1, "tp_side": "hv", "tp_mid": 0, "tp_pos": -1, "tp_st_percent": 2.5}
    tables = {
        "bus": [{"vn_kv": 20}, {"vn_kv": 0.4}],
        "bus_geodata": [{"x": 0, "y": 0}, {"x": 3, "y": 4}],
        "ext_grid": [{"bus": 0}],
        "load": [{"bus": 1, "p_kw": 200, "q_kvar": 50}],
        "sgen": [{"bus": 1.0, "p_kw": -30}],
        "trafo": [unit],
    }
    return json.dumps(
        {
            name: {column: {n: row[column] for n, row in enumerate(rows)} for column in rows[0]}
            for name, rows in (tables | changes).items()
        }
    )


def test_a_file_of_version_1():
    network = network_of("pandapower", old_file())
    node, unit = network.nodes[1], network.branches[0]
    assert (node.load, node.generation, node.at[:2]) == (0.2 + 0.05j, 0.03, (3, 4))
    assert (unit.ratio, unit.rating, abs(unit.impedance)) == pytest.approx((0.975, 0.4, 0.1))


def test_numbers_that_were_saved_as_text():
    assert network_of("pandapower", old_file(load=[{"bus": "1", "p_mw": "0.25"}])).nodes[1].load == 0.25


def test_no_module_that_the_file_names_is_imported():
    text = MILLBROOK.read_text().replace("pandas.core.frame", "this")
    assert len(network_of("pandapower", text).nodes) == 18 and "this" not in sys.modules


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"type": "FeatureCollection"}', "not a pandapower network"),
        ('{"bus": [1]}', "net.bus is not a table"),
        (old_file(load=[{"bus": 7, "p_mw": 1}]), "row 0 of net.load, bus names no bus"),
        (old_file(load=[{"bus": 1, "p_mw": "1,5"}]), "p_mw must be a number"),
        (old_file(load=[{"bus": 1, "p_mw": None}]), "p_mw is missing"),
        (old_file(load=[{"bus": 1, "p_mw": 10**400}]), "p_mw must be a number"),
        (old_file(bus=[{"vn_kv": 0}]), "vn_kv must be a number above 0"),
        (old_file(switch=[{"bus": 0, "et": "l", "element": 0}]), "name no line"),
    ],
    ids=lambda case: case[:20],
)
def test_mistakes_are_named(text, says):
    with pytest.raises(SpecError, match=says):
        read_net(text, "net.json")
