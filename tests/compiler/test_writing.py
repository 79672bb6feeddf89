import os
from pathlib import Path

import pytest

from firmgrid.compiler import SpecError
from firmgrid.compiler.writing import write_files


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_not_written_over_under_another_name(here, link):
    Path("in.csv").write_text("mine")
    link("in.csv", "out.csv")
    with pytest.raises(SpecError, match="is an input"):
        write_files({Path("out.csv"): b"theirs"}, [Path("in.csv")])
    assert Path("in.csv").read_text() == "mine"


def test_no_file_is_written_unless_all_can_be(here):
    Path("a").write_text("old")
    Path("b").mkdir()
    with pytest.raises(SpecError, match="cannot write b"):
        write_files({Path("a"): b"new", Path("b"): b"new"}, ())
    assert (Path("a").read_text(), sorted(path.name for path in here.iterdir())) == ("old", ["a", "b"])


def test_a_replaced_file_keeps_its_permissions(here):
    Path("a").touch(0o600)
    write_files({Path("a"): b"new"}, ())
    assert (Path("a").read_bytes(), Path("a").stat().st_mode & 0o777) == (b"new", 0o600)
