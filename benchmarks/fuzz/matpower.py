"""The MATPOWER reader gives tables or a located mistake, whatever the text."""

from __future__ import annotations

from contextlib import suppress

from firmgrid.dsl import SpecError
from firmgrid.plugins.importers.matpower.importer import read_case

SEEDS = [
    b"""function mpc = c
mpc.version = '2'; mpc.baseMVA = 30/3; % a comment
mpc.bus = [1 3 0 0 0 0 1 1 0 33; 2 1 90 40 0 .1 1 1 0 11/sqrt(3)
  3 2 -5 1e1 0 0 1 1 0 ...
  11/sqrt(3)];
mpc.gen = [1 0 0 Inf -Inf 1 100 1; 3 0.1 0 1 -1 1 100 0];
mpc.branch = [1 2 .1 .2 0 5 0 7 0.98 30 1; 2, 3, 1, 2, 0.01, 0, 0, 0, 0, 0, 1];
mpc.bus_name = {'a'; 'b%'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus; define_constants
pf = 0.85; x = [1:2:5]' .^ -2;
mpc.bus(2:end, [PD QD]) = mpc.bus(2:end, [PD, QD]) * sin(acos(pf)) / 1e3;
end
""",
    b"function [baseMVA, bus, gen, branch] = c\n"
    b"baseMVA = 1; bus = [1 3 0 0 0 0 1 1 0 0]; gen = []; branch = [];",
]


def one_input(data: bytes) -> None:
    with suppress(SpecError):
        read_case(data.decode("utf-8", "replace"), "case.m")
