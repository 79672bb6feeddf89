"""`firmgrid lsp`."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path

import click

from firmgrid.compiler import editor
from firmgrid.compiler.cli.common import reporting
from firmgrid.dsl import mistake


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # Many editors add it unasked.
@click.option("--grammar", is_flag=True, help="Print the folder of the TextMate grammar, and exit.")
def command(grammar: bool) -> None:
    """Serve an editor, over standard input and output."""
    with reporting() as out:
        if grammar:
            click.echo(Path(editor.__file__).parent, out)
            return
        if not find_spec("pygls"):
            hint = 'install it with the extra: pip install "firmgrid[lsp]"'
            raise mistake("missing-extra", "the language server needs pygls", hint=hint)
        from firmgrid.compiler.editor.server import server

        server.start_io(sys.stdin.buffer, out.buffer)
