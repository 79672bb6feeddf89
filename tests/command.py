"""Runs the real command in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
FIRMGRID = [sys.executable, "-m", "firmgrid.compiler.cli"]


def start(*arguments, cwd=None, env=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*FIRMGRID, *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=cwd, env=os.environ | (env or {}), encoding="utf-8", **(pipes | options)
    )


def finish(process):
    out, err = process.communicate(timeout=180)
    assert "Traceback" not in (err or ""), err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def firmgrid(*arguments, **options):
    return finish(start(*arguments, **options))


def studies(done):
    return json.loads(done.stdout)["studies"]


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
