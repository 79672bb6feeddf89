"""The switching plans of imported networks, carried out step by step in pandapower."""

from pathlib import Path

import pytest

from firmgrid.compiler.testing import solve_text
from tests.plugins.networks.samples import steps

pp = pytest.importorskip("pandapower")


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
def test_the_plans_of_mv_oberrhein_hold_in_pandapower():
    from pandapower.topology import unsupplied_buses

    # Read directly, since `pandapower.networks.mv_oberrhein` spends ten seconds compiling a power flow.
    net = pp.from_json(str(Path(pp.__file__).parent / "networks" / "mv_oberrhein.json"))
    net.load["scaling"], net.sgen["scaling"] = 0.6, 0.1
    net.bus["name"] = [f"n{i}" for i in net.bus.index]
    net.line["name"] = [f"l{i}" for i in net.line.index]
    faults = [f"l{i}" for i in (*net.line.index[::45], 38)]
    text = f'import pandapower "net.json"\nstudy s: contingency {{ faults: [{", ".join(faults)}] }}'
    entry = solve_text(text, files={"net.json": pp.to_json(net)})
    normal = net.switch.closed.copy()
    assert any(row["unserved_kw"] > row["zone_kw"] for row in entry.tables["faults"])
    for row in entry.tables["faults"]:
        net.switch["closed"] = normal.copy()
        for action, element, end in steps(entry, row["fault"]):
            chosen = (net.switch.et == "l") & (net.switch.element == int(element[1:]))
            chosen &= True if end is None else net.switch.bus == int(end[1:])
            assert chosen.any()
            net.switch.loc[chosen, "closed"] = action == "close"
        pp.runpp(net, numba=False, trafo_loading="power")
        assert not net.res_line.i_ka[int(row["fault"][1:])] > 0
        assert {f"n{i}" for i in unsupplied_buses(net)} == set(row["dark"])
        assert 1000 * (net.load.p_mw @ net.load.scaling - net.res_load.p_mw.sum()) == pytest.approx(
            row["unserved_kw"], abs=1e-3
        )
        assert net.res_bus.vm_pu.min() == pytest.approx(row["min_voltage_pu"], abs=1e-4)
        loading = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
        assert loading == pytest.approx(row["max_loading_pct"], abs=0.05)
