"""A circuit that stands in the OpenDSS engine, as a balanced network."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

from firmgrid.plugins.importers.draft import Draft, DraftBranch, DraftNode, star
from firmgrid.plugins.importers.opendss.phases import Phases, Terminal, terminals

_ROOT3 = math.sqrt(3)
_KM = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}
#: What OpenDSS gives a line when the file says nothing.
_DEFAULT_AMPERES, _DEFAULT_EMERGENCY_AMPERES = 400, 600
_DEVICES = {"swtcontrol": "manual", "fuse": "fuse", "recloser": "breaker", "relay": "breaker"}
_GENERATORS = ("generator", "pvsystem", "storage", "indmach012", "windgen")
_SERIES = ("line", "reactor", "capacitor")
_TRANSFORMERS = ("transformer", "autotrans")
#: Kinds whose effect is in the solved state, or that only measure.
_PASSIVE = ("regcontrol", "capcontrol", "invcontrol", "storagecontroller", "energymeter", "monitor", "sensor")


class _Winding(NamedTuple):
    terminal: Terminal
    #: Line to line, also for a winding from one phase to neutral.
    kv: float
    tap: float
    mva: float
    resistance: float


class Circuit:
    """Reads the engine's solved circuit into a draft. It changes the engine's state as it goes."""

    def __init__(self, engine: Any, draft: Draft) -> None:
        self.engine, self.draft, self.element = engine, draft, engine.CktElement
        self.nodes: dict[str, DraftNode] = {}
        self.has_switches = False
        self._names: dict[str, list[str]] = {}
        for name in engine.Circuit.AllElementNames():
            self._names.setdefault(name.split(".")[0].lower(), []).append(name.lower())
        volts = engine.Circuit.AllBusVolts()
        phasors = map(complex, volts[::2], volts[1::2])
        self._voltages = dict(zip(engine.Circuit.AllNodeNames(), phasors, strict=False))
        self._phases = Phases(self._voltages)
        self._devices: dict[str, list[tuple[int, str, bool]]] = {}
        #: By the two nodes, each branch between them with its phases.
        self._spans: dict[frozenset[DraftNode], list[tuple[DraftBranch, frozenset[int]]]] = {}

    def read(self) -> None:
        generated = [(self._bus(), self._power()) for _ in self._each(*_GENERATORS)]
        self._find_devices()
        self._close_all()
        self._make_nodes()
        for bus, power in generated:
            self.nodes[bus].generation -= power
        self._sources()
        self._loads()
        for name in self._each(*_TRANSFORMERS):
            self._transformer(name)
        for name in self._each(*_SERIES):
            self._passive(name)
        for branches in self._spans.values():
            for branch, _ in branches:
                self.draft.add(branch)
        known = {"vsource", "load", *_DEVICES, *_GENERATORS, *_SERIES, *_TRANSFORMERS, *_PASSIVE}
        if others := sorted(set(self._names) - known):
            self.draft.note("Kinds that have no counterpart are dropped", *others)

    def _each(self, *kinds: str, disabled: bool = False) -> Iterator[str]:
        """Makes each element of these kinds the engine's active one."""
        for name in (name for kind in kinds for name in self._names.get(kind, ())):
            self.engine.Circuit.SetActiveElement(name)
            if disabled or self.element.Enabled():
                yield name
            else:
                self.draft.note("Disabled elements are dropped", name)

    def _property(self, name: str) -> str:
        return str(self.engine.Properties.Value(name))

    def _bus(self) -> str:
        return terminals(self.element)[0].bus

    def _power(self) -> complex:
        powers = self.element.Powers()
        return complex(sum(powers[::2]), sum(powers[1::2])) / 1000

    def _is_open(self, side: int) -> bool:
        phases = range(1, self.element.NumPhases() + 1)
        opened = [self.element.IsOpen(side + 1, phase) for phase in phases]
        if any(opened) and not all(opened):
            self.draft.note("Elements that are open on only some phases count as closed", self.element.Name())
        return all(opened)

    def _find_devices(self) -> None:
        for name in self._each(*_DEVICES):
            guarded, side = self._property("SwitchedObj").lower(), int(self._property("SwitchedTerm")) - 1
            self._devices.setdefault(guarded, []).append((side, _DEVICES[name.split(".")[0]], False))
            self.has_switches |= name.startswith("swtcontrol.")
        for name in self._each("line", disabled=True):
            disabled = not self.element.Enabled()
            switch = self._property("Switch")[:1].lower() in ("y", "t")
            self.has_switches |= switch
            if switch or disabled:
                self._devices.setdefault(name, []).extend((side, "manual", disabled) for side in (0, 1))
            if disabled:
                self.draft.note("Disabled lines are taken as open points", name.split(".", 1)[1])

    def _close_all(self) -> None:
        """The engine hides the impedance of what is open or disabled, so note the state and then close it."""
        for name in self._each("line", disabled=True):
            self.element.Enabled(True)
            self._close(name)
        for name in self._each(*_TRANSFORMERS):
            self._close(name)
        for name in self._each("reactor", "capacitor"):
            if len({bus.split(".")[0] for bus in self.element.BusNames()}) > 1:
                self._close(name)
        self.engine.Text.Command("makebuslist")
        self.engine.Solution.BuildYMatrix(2, True)

    def _close(self, name: str) -> None:
        for side in range(self.element.NumTerminals()):
            if self._is_open(side):
                self._devices.setdefault(name, []).append((side, "manual", True))
            self.element.Close(side + 1, 0)

    def _make_nodes(self) -> None:
        """Nominal voltages spread out from the sources, since a file need not set its voltage bases."""
        steps: dict[str, list[tuple[str, float | None]]] = {}
        for name in self._each(*_SERIES, *_TRANSFORMERS):
            ends = terminals(self.element)
            levels = (
                [w.kv for w in self._windings()] if name.startswith(_TRANSFORMERS) else [None] * len(ends)
            )
            for here in ends:
                steps.setdefault(here.bus, []).extend(zip((end.bus for end in ends), levels, strict=True))
        known = {self._bus(): self._source_kv() for _ in self._each("vsource")}
        bases = [*known.values(), *self.engine.Settings.VoltageBases()]
        queue = list(known)
        for bus in queue:
            for other, rated in steps.get(bus, ()):
                if other not in known:
                    kv = rated or known[bus]
                    near = [base for base in bases if abs(base / kv - 1) < 0.07]
                    nearest = min(near, key=lambda base: abs(base - kv), default=kv)
                    known[other] = known[bus] if abs(known[bus] / kv - 1) < 0.07 else nearest
                    queue.append(other)
        for bus in self.engine.Circuit.AllBusNames():
            self.nodes[bus] = self.draft.node(bus, known.get(bus, bases[0]))

    def _source_kv(self) -> float:
        return float(self._property("BasekV")) * (_ROOT3 if self.element.NumPhases() == 1 else 1)

    def _sources(self) -> None:
        for name in self._each("vsource"):
            end = terminals(self.element)[0]
            node, setpoint = self.nodes[end.bus], float(self._property("pu"))
            volts = [abs(self._voltages.get(f"{end.bus}.{phase}", 0j)) for phase in end.phases]
            if all(volts) and volts:
                setpoint = round(sum(volts) / len(volts) * _ROOT3 / (1000 * node.kv), 6)
            self.draft.source(name.split(".", 1)[1], node, setpoint)
            self.draft.note(
                "A source's impedance is dropped; it holds the voltage that OpenDSS finds at its bus"
            )

    def _loads(self) -> None:
        loads, factor = self.engine.Loads, self.engine.Solution.LoadMult()
        for name in self._each("load"):
            node, short = self.nodes[self._bus()], name.split(".", 1)[1]
            if self._is_open(0):
                self.draft.note("Loads that are switched off are dropped", short)
                continue
            loads.Name(short)
            node.add_load(complex(loads.kW(), loads.kvar()) / 1000 * (1 if loads.Status() else factor))
            node.customers += loads.NumCust()
            if loads.Model() != 1:
                self.draft.note("Loads that follow the voltage are taken at constant power", short)

    def _passive(self, name: str) -> None:
        ends = terminals(self.element)
        first, second = self.nodes[ends[0].bus], self.nodes[ends[-1].bus]
        if first is second and not name.startswith("line."):
            first.shunt += self._phases.shunt(self.element, ends) * first.kv**2
            return
        if not ends[0].phases:
            self.draft.note("Branches that are on no phase are dropped", name)
            return
        ohms, siemens = self._phases.series(self.element, ends)
        branch = DraftBranch(
            name.split(".", 1)[1], (first, second), ohms / first.kv**2, siemens * first.kv**2
        )
        if name.startswith("line."):
            self._rate(branch, len(ends[0].phases))
        for side, device, is_open in self._devices.get(name, ()):
            branch.fit(min(side, 1), device, is_open=is_open)
        self._join(branch, ends[0].phases)

    def _rate(self, line: DraftBranch, phases: int) -> None:
        normal, emergency = self.element.NormalAmps(), self.element.EmergAmps()
        if normal == _DEFAULT_AMPERES and emergency == _DEFAULT_EMERGENCY_AMPERES:
            self.draft.note("Lines at OpenDSS's default of 400 A are taken as unrated", line.name)
        elif normal > 0:
            line.rating, line.rated_by_current = normal / 1000 * line.ends[0].kv * phases / _ROOT3, True
            line.emergency_rating = (
                emergency / normal if normal < emergency != _DEFAULT_EMERGENCY_AMPERES else None
            )
        lines = self.engine.Lines
        lines.Name(line.name)
        line.length = lines.Length() * _KM[lines.Units()] if lines.Units() in _KM else None

    def _windings(self) -> list[_Winding]:
        def figures(name: str) -> list[float]:
            return [float(cell) for cell in self._property(name).strip("[] ").replace(",", " ").split()]

        single = self.element.NumPhases() == 1
        columns = (terminals(self.element), *map(figures, ("kVs", "Taps", "kVAs", "%Rs")))
        return [
            _Winding(end, kv * (_ROOT3 if single and len(end.phases) < 2 else 1), tap, kva / 1000, r / 100)
            for end, kv, tap, kva, r in zip(*columns, strict=True)
        ]

    def _transformer(self, full_name: str) -> None:
        name, windings = full_name.split(".", 1)[1], self._windings()
        if len(windings) > 3:
            self.draft.note("Windings beyond the third are dropped", name)
        reactances = [
            float(x) / 100 for x in self._property("XSCArray").strip("[] ").replace(",", " ").split()
        ]
        size, pairs = windings[0].mva, combinations(range(len(windings)), 2)
        between = {
            (i, j): complex(windings[i].resistance + windings[j].resistance, x) / size
            for (i, j), x in zip(pairs, reactances, strict=False)
        }
        iron = complex(float(self._property("%NoLoadLoss")), -float(self._property("%IMag"))) / 100 * size
        ends = [(self.nodes[w.terminal.bus], w.kv * w.tap / self.nodes[w.terminal.bus].kv) for w in windings]
        if len(windings) == 2:
            legs = [(name, ends[0], ends[1], between[0, 1], size, {0: 0, 1: 1})]
        else:
            high, middle, low = star(between[0, 1], between[1, 2], between[0, 2])
            if ends[1][0] is ends[2][0]:  # The two halves of a centre-tapped winding share the load.
                legs = [(name, ends[0], ends[1], high + (middle + low) / 4, size, {0: 0, 1: 1, 2: 1})]
            else:
                self.draft.note("Three-winding transformers become three that meet at a star point", name)
                centre = self.draft.node(f"{name} star", ends[0][0].kv), 1.0
                legs = [
                    (f"{name} 1", ends[0], centre, high, size, {0: 0}),
                    (f"{name} 2", centre, ends[1], middle, windings[1].mva, {1: 1}),
                    (f"{name} 3", centre, ends[2], low, windings[2].mva, {2: 1}),
                ]
        for label, (first, upper), (second, lower), impedance, rating, sides in legs:
            unit = DraftBranch(
                label, (first, second), impedance * lower**2, iron / lower**2, upper / lower, rating
            )
            for winding, device, is_open in self._devices.get(full_name, ()):
                if winding in sides:
                    unit.fit(sides[winding], device, is_open=is_open)
            self._join(unit, windings[0].terminal.phases)
            iron = 0j

    def _join(self, branch: DraftBranch, phases: frozenset[int]) -> None:
        """Add a branch, or merge it with one that carries other phases between the same buses."""
        if any(branch.open) and len(phases) < 3:
            self.draft.note(
                "Open points on fewer than three phases may be asked to feed all three", branch.name
            )
        present = self._spans.setdefault(frozenset(branch.ends), [])
        for n, (other, taken) in enumerate(present):
            if max(len(phases), len(taken)) < 3 and phases != taken and any(other.open) == any(branch.open):
                _merge(other, branch)
                # An open delta leaves room for a third unit, or for its common phase's jumper.
                present[n] = other, (phases | taken if phases.isdisjoint(taken) else phases & taken | {0})
                self.draft.note("Elements on separate phases are merged into the first of them", branch.name)
                return
        present.append((branch, phases))


def _merge(bank: DraftBranch, unit: DraftBranch) -> None:
    turned = bank.ends[0] is not unit.ends[0]
    for side in (0, 1):
        bank.fit(side ^ turned, unit.devices[side], is_open=unit.open[side])
    if bank.ratio and not unit.ratio:  # A jumper past a regulator.
        return
    if bank.ratio and unit.ratio and bank.rating and unit.rating:
        ratio = 1 / unit.ratio if turned else unit.ratio
        bank.ratio = (bank.ratio * bank.rating + ratio * unit.rating) / (bank.rating + unit.rating)
    bank.impedance = 1 / (1 / bank.impedance + 1 / unit.impedance)
    bank.shunt += unit.shunt
    bank.rating = bank.rating and unit.rating and bank.rating + unit.rating
