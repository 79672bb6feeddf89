"""The `opendss` importer."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from firmgrid.compiler import Importer
from firmgrid.dsl import Imported, Span, mistake
from firmgrid.plugins.importers.draft import Draft, SwitchOptions, sane_figures
from firmgrid.plugins.importers.opendss.script import ScriptRunner
from firmgrid.plugins.networks.records import NETWORK_RECORDS

_PERMISSIONS = ("AllowDOScmd", "AllowEditor", "AllowForms", "AllowChangeDir")


@contextmanager
def _engine(span: Span) -> Iterator[Any]:
    """An engine of its own, with no shell, editor or windows, which writes only to a temporary folder."""
    try:
        import opendssdirect
    except ImportError:
        hint = 'install it with the extra: pip install "firmgrid[opendss]"'
        raise mistake("missing-extra", "reading OpenDSS needs OpenDSSDirect.py", span, hint) from None
    # The permissions are the whole process's, and a new engine would otherwise change its folder.
    switches = [getattr(opendssdirect.Basic, name) for name in _PERMISSIONS]
    before = [switch() for switch in switches]
    for switch in switches:
        switch(False)
    try:
        with tempfile.TemporaryDirectory() as folder:
            engine = opendssdirect.NewContext()
            engine.Basic.DataPath(folder)
            try:
                yield engine
            finally:
                engine.Basic.ClearAll()
    except opendssdirect.DSSException as error:
        reason = " ".join(str(error.args[-1]).split())
        raise mistake("bad-opendss", f"OpenDSS cannot solve this circuit: {reason[:300]}", span) from None
    finally:
        for switch, value in zip(switches, before, strict=True):
            if value:
                switch(value)


def _solve(engine: Any, draft: Draft, span: Span) -> None:
    if not engine.Basic.NumCircuits():
        raise mistake("bad-opendss", "this file makes no circuit", span, "name the one with `New Circuit`")
    solution = engine.Solution
    solution.MaxIterations(max(solution.MaxIterations(), 100))
    solution.MaxControlIterations(max(solution.MaxControlIterations(), 100))
    solution.Solve()
    if not solution.Converged():
        raise mistake("bad-opendss", "OpenDSS's own power flow of this circuit does not converge", span)
    draft.note(
        "Phases are summed into a balanced equivalent, with taps, capacitors and generation "
        "fixed as in OpenDSS's snapshot"
    )


def read(path: Path, options: SwitchOptions) -> Imported:
    draft, span = Draft(), Span(str(path))
    with sane_figures(path), _engine(span) as engine:
        from firmgrid.plugins.importers.opendss.circuit import Circuit

        script = ScriptRunner(engine, draft)
        script.run(path)
        _solve(engine, draft, span)
        circuit = Circuit(engine, draft)
        circuit.read()
        for bus, node in circuit.nodes.items():
            node.at = script.points.get(bus)
        others = [file for file in dict.fromkeys(script.files) if file != path]
        return draft.finish(switches_known=circuit.has_switches and options.switches == "file", files=others)


IMPORTER = Importer(
    doc="""An OpenDSS circuit, with its phases summed into a balanced equivalent.

    It needs the extra `opendss`, whose engine runs the file's commands. Import only files that you trust.
    """,
    records=NETWORK_RECORDS,
    options=SwitchOptions,
    read=read,
)
