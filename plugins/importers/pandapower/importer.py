"""The `pandapower` importer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from firmgrid.compiler import Importer
from firmgrid.dsl import Imported, read_text
from firmgrid.plugins.importers.draft import Draft, DraftBranch, DraftNode, SwitchOptions, sane_figures
from firmgrid.plugins.importers.pandapower.net import Element, Net, key
from firmgrid.plugins.importers.pandapower.transformers import WINDINGS, three_winding, two_winding
from firmgrid.plugins.networks.records import NETWORK_RECORDS

_DROPPED = ("controller", "dcline", "svc", "ssc", "tcsc", "vsc", "bus_dc", "line_dc", "load_dc", "protection")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
#: pandapower splits a switch's impedance so that its resistance is twice its reactance.
_SWITCH_ANGLE = (2 + 1j) / math.sqrt(5)


class _Conversion:
    """Each step reads some tables into the draft. Buses come first, and switches last."""

    def __init__(self, net: Net, everywhere: bool) -> None:
        self.net, self.draft = net, Draft()
        kinds = {switch.text("et") for switch in net["switch"]}
        self.switches_known = not everywhere and not kinds.isdisjoint("lb")
        #: A file with no switches on its lines can mark an open point only by taking a line out of service.
        self.ties_are_out_of_service = "l" not in kinds
        #: None for a bus that is out of service.
        self.nodes: dict[str, DraftNode | None] = {}
        self.branches: dict[tuple[str, str], list[DraftBranch]] = {}

    def _node(self, row: Element, column: str) -> DraftNode | None:
        index = key(row.cells.get(column))
        if index not in self.nodes:
            raise row.mistake(f"{column} names no bus of the network")
        return self.nodes[index]

    def _drop(self, row: Element) -> None:
        self.draft.note("Elements that are out of service, or on a bus that is, are dropped", row.name)

    def _at_buses(self, table: str) -> Iterator[tuple[Element, DraftNode]]:
        for row in self.net[table]:
            node = self._node(row, "bus")
            if node and row.flag("in_service", True):
                yield row, node
            else:
                self._drop(row)

    def _between_buses(self, table: str, *columns: str) -> Iterator[tuple[Element, list[DraftNode]]]:
        for row in self.net[table]:
            self.branches[table, row.index] = []
            nodes = [node for column in columns if (node := self._node(row, column))]
            wanted = row.flag("in_service", True) or (table == "line" and self.ties_are_out_of_service)
            if wanted and len(nodes) == len(columns):
                yield row, nodes
            else:
                self._drop(row)

    def _add(self, row: Element, branches: list[DraftBranch]) -> None:
        self.branches[row.table, row.index] = branches
        for branch in branches:
            self.draft.add(branch)

    def buses(self) -> None:
        old_places = {
            row.index: (row.number("x"), row.number("y"))
            for row in self.net["bus_geodata"]
            if row.has("x") and row.has("y")
        }
        for row in self.net["bus"]:
            self.nodes[row.index] = None
            if not row.flag("in_service", True):
                self._drop(row)
                continue
            name = row.index if row.name == f"bus {row.index}" and not row.text("name") else row.name
            node = self.nodes[row.index] = self.draft.node(name, row.number("vn_kv", positive=True))
            node.at = self.net.point(row) or old_places.get(row.index)

    def loads(self) -> None:
        for row, node in self._at_buses("load"):
            power = row.power("p_mw", "q_mvar") * row.number("scaling", 1.0)
            node.add_load(power)
            if power.real < 0:
                self.draft.note("Negative loads are taken as generation", row.name)
            if any(column.startswith("const_") and cell for column, cell in row.cells.items()):
                self.draft.note("Loads that follow the voltage are taken at constant power", row.name)
        for row, node in self._at_buses("motor"):
            shaft = (
                row.number("pn_mech_mw") * row.number("loading_percent", 100.0) * row.number("scaling", 1.0)
            )
            active = shaft / row.number("efficiency_percent", 100.0, positive=True)
            angle = math.acos(min(row.number("cos_phi", positive=True), 1.0))
            node.add_load(complex(active, active * math.tan(angle)))
        for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
            for row, node in self._at_buses(table):
                phases = sum(row.power(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc")
                node.add_load(sign * phases * row.number("scaling", 1.0))
                self.draft.note("The phases of unbalanced loads and generators are summed", row.name)

    def generators(self) -> None:
        for row, node in self._at_buses("ext_grid"):
            self.draft.source(row.name, node, row.number("vm_pu", 1.0, positive=True))
            if row.number("va_degree", 0.0):
                self.draft.note("The voltage angles of sources are dropped", row.name)
        for table, sign in (("sgen", 1), ("storage", -1)):
            for row, node in self._at_buses(table):
                node.generation += sign * row.power("p_mw", "q_mvar") * row.number("scaling", 1.0)
                if table == "storage":
                    self.draft.note(
                        "Storage is taken as fixed generation, negative while it charges", row.name
                    )
        last_run = {row.index: row.number("q_mvar", 0.0) for row in self.net["res_gen"]}
        for row, node in self._at_buses("gen"):
            node.held = row.number("vm_pu", 1.0, positive=True)
            if row.flag("slack", False):
                self.draft.source(row.name, node, node.held)
            else:
                active = row.number("p_mw") * row.number("scaling", 1.0)
                node.generation += complex(active, last_run.get(row.index, 0.0))

    def shunts(self) -> None:
        for row, node in self._at_buses("shunt"):
            scale = row.number("step", 1.0) * (node.kv / row.number("vn_kv", node.kv, positive=True)) ** 2
            self._shunt(row, node, row.power("p_mw", "q_mvar") * scale)
            if row.flag("step_dependency_table", False):
                self.draft.note("Tables of figures by step are dropped, for equal steps", row.name)
        for table in ("ward", "xward"):
            for row, node in self._at_buses(table):
                node.add_load(row.power("ps_mw", "qs_mvar"))
                self._shunt(row, node, row.power("pz_mw", "qz_mvar"))
                self.draft.note("Ward equivalents become loads and shunts", row.name)
                if table == "xward":
                    inner = self.draft.node(f"{row.name} inner", node.kv)
                    inner.held, inner.at = row.number("vm_pu", positive=True), node.at
                    self.draft.add(
                        DraftBranch(row.name, (node, inner), row.power("r_ohm", "x_ohm") / node.kv**2)
                    )

    def _shunt(self, row: Element, node: DraftNode, power: complex) -> None:
        node.shunt += complex(max(power.real, 0), -power.imag)
        if power.real < 0:
            node.generation -= power.real
            self.draft.note("Negative loads are taken as generation", row.name)

    def lines(self) -> None:
        frequency = self.net.settings.number("f_hz", 50.0, positive=True)
        for row, (first, second) in self._between_buses("line", "from_bus", "to_bus"):
            length, count = row.number("length_km"), row.number("parallel", 1.0, positive=True)
            ohms = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length / count
            charging = 2 * math.pi * frequency * row.number("c_nf_per_km", 0.0) * 1e-9
            siemens = complex(row.number("g_us_per_km", 0.0) * 1e-6, charging) * length * count
            line = DraftBranch(
                row.name, (first, second), ohms / first.kv**2, siemens * first.kv**2, length=length
            )
            if current := row.limit("max_i_ka"):
                line.rating = math.sqrt(3) * first.kv * current * row.number("df", 1.0, positive=True) * count
                line.rated_by_current = True
            if count != 1:
                self.draft.note("Circuits in parallel are taken as one line, and fail together", row.name)
            if not row.flag("in_service", True):
                self.draft.note("Lines that are out of service are taken as open points", row.name)
                for side in (0, 1):
                    line.fit(side, "manual", is_open=True)
            self._add(row, [line])

    def impedances(self) -> None:
        for row, (first, second) in self._between_buses("impedance", "from_bus", "to_bus"):
            base, forward = row.number("sn_mva", positive=True), row.power("rft_pu", "xft_pu")
            backward = row.power("rtf_pu", "xtf_pu")
            if row.has("r_pu"):
                forward = backward = row.power("r_pu", "x_pu")
            shunts = row.power("gf_pu", "bf_pu"), row.power("gt_pu", "bt_pu")
            if forward != backward or shunts[0] != shunts[1]:
                self.draft.note("Impedances that differ by direction are averaged", row.name)
            series = (forward + backward) / 2 / base
            self._add(row, [DraftBranch(row.name, (first, second), series, sum(shunts) * base, base=base)])

    def transformers(self) -> None:
        for row, (high, low) in self._between_buses("trafo", "hv_bus", "lv_bus"):
            self._add(row, two_winding(self.draft, row, (high, low)))
        for row, nodes in self._between_buses("trafo3w", *(f"{side}_bus" for side in WINDINGS)):
            self._add(row, three_winding(self.draft, row, nodes))

    def switches(self) -> None:
        for row in self.net["switch"]:
            kind, node = row.text("type").lower(), self._node(row, "bus")
            device = "breaker" if kind == "cb" else "fuse" if "fuse" in kind else "manual"
            for branch, side in self._coupler(row, node) if row.text("et") == "b" else self._ends(row, node):
                branch.fit(side, device, is_open=not row.flag("closed", True))

    def _coupler(self, row: Element, node: DraftNode | None) -> list[tuple[DraftBranch, int]]:
        other = self._node(row, "element")
        if node is None or other is None:
            self._drop(row)
            return []
        coupler = DraftBranch(row.name, (node, other), row.number("z_ohm", 0.0) * _SWITCH_ANGLE / node.kv**2)
        if current := row.limit("in_ka"):
            coupler.rating, coupler.rated_by_current = math.sqrt(3) * node.kv * current, True
        self.draft.add(coupler)
        self.draft.note("Switches between buses become lines of their own", coupler.name)
        return [(coupler, 0), (coupler, 1)]

    def _ends(self, row: Element, node: DraftNode | None) -> list[tuple[DraftBranch, int]]:
        branches = self.branches.get((_SWITCHED.get(row.text("et"), ""), key(row.cells.get("element"))))
        if branches is None:
            raise row.mistake("et and element name no line or transformer of the network")
        ends = [(branch, side) for branch in branches for side in (0, 1) if branch.ends[side] is node]
        if branches and not ends:
            raise row.mistake(f"the bus is at neither end of {branches[0].name}")
        return ends

    def others(self) -> None:
        if present := [table for table in _DROPPED if self.net[table]]:
            self.draft.note("Tables that have no counterpart are dropped", *present)


def read_net(text: str, file: str, *, everywhere: bool = False) -> Imported:
    """The tables of a network, given as JSON."""
    net = _Conversion(Net(text, file), everywhere)
    with sane_figures(Path(file)):
        net.buses()
        net.loads()
        net.generators()
        net.shunts()
        net.lines()
        net.impedances()
        net.transformers()
        net.switches()
        net.others()
        return net.draft.finish(switches_known=net.switches_known)


def read(path: Path, options: SwitchOptions) -> Imported:
    return read_net(read_text(path), str(path), everywhere=options.switches == "everywhere")


IMPORTER = Importer(
    doc="""A pandapower network saved as JSON, with its switches, taps and load scaling.

    The file is read as plain data, so pandapower need not be installed.
    """,
    records=NETWORK_RECORDS,
    options=SwitchOptions,
    read=read,
)
