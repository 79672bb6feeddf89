"""`python -m benchmarks.fuzz TARGET --seconds N`, after `pip install atheris`.

A target is a module here with `SEEDS` and `one_input(data)`, which may raise nothing.
"""

from __future__ import annotations

import sys
import tempfile
from importlib import import_module
from pathlib import Path

import atheris
import click


@click.command()
@click.argument("target")
@click.option("--seconds", default=60)
def main(target: str, seconds: int) -> None:
    """Fuzz one reader. An input that breaks it is saved in the temporary folder, and its path is printed."""
    with atheris.instrument_imports(include=["firmgrid"]):
        module = import_module(f"benchmarks.fuzz.{target}")
        for seed in module.SEEDS:  # So that what is imported on first use is instrumented too.
            module.one_input(seed)
    corpus = Path(tempfile.mkdtemp(prefix=f"firmgrid-fuzz-{target}-"))
    for number, seed in enumerate(module.SEEDS):
        (corpus / str(number)).write_bytes(seed)
    flags = [f"-max_total_time={seconds}", "-timeout=10", "-max_len=4096", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], module.one_input)
    atheris.Fuzz()


main()
