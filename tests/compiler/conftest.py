import os
from pathlib import Path

import pytest

from tests.compiler.plugin_site.bidding import METHODS

SITE = Path(__file__).with_name("plugin_site")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, from which commands find the model `bid` and a broken model `wreck`."""
    site, work = tmp_path / "site", tmp_path / "work"
    info = site / "bidding-2.5.dist-info"
    info.mkdir(parents=True)
    work.mkdir()
    (site / "wreck.py").write_text("raise ImportError('no such library')")
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bidding\nVersion: 2.5\n")
    methods = "".join(f"bid.{name} = bidding:{name.upper()}\n" for name in METHODS)
    (info / "entry_points.txt").write_text(
        "[firmgrid.models]\nbid = bidding:MODEL\nwreck = wreck:MODEL\n"
        f"[firmgrid.methods]\nbid.lost = wreck:METHOD\n{methods}"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), str(SITE)]))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(work)
    return work
