"""Any table file gives records or diagnostics."""

from __future__ import annotations

from benchmarks.fuzz.specs import read
from firmgrid.dsl import Span, SpecError
from firmgrid.dsl.files import decode

SEEDS = [
    b"Title;;\nName;Load (MVA);transformers [MVA];lat;lon\n"
    b'Rivi\xe8re;25,5;"[20; 20]";45,5 N;73 W\n;;\nB;1 250,5;3;;\n',
    b'name,load.2027 [kVA],transformers,x [km],y [km]\r\nA,"1,250.5","[20 MVA, 20 MVA]",1,2\r\n',
    "name\tload\ttransformers\nA\t3 MVA\t[]\n".encode("utf-16"),
]


def one_input(data: bytes) -> None:
    try:
        text, _ = decode(data, Span("t.csv"))
    except SpecError:
        return
    read({"spec.grid": 'table substation from "t.csv"\nstudy s: capacity { year: 2027 }', "t.csv": text})
