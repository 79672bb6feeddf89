"""What was written against a release still works. A release's folder is never changed."""

import json
from pathlib import Path

import pytest

from tests.command import firmgrid, studies
from tests.compatibility.surface import surface

pytestmark = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("v*")), ids=lambda path: path.name
)


def test_no_promised_name_is_gone_or_changed(release):
    assert not set((release / "surface.txt").read_text(encoding="utf-8").splitlines()) - set(surface())


def run(release, *arguments):
    """With the release's third-party plugin installed."""
    done = firmgrid(*arguments, "--json", cwd=release, env={"PYTHONPATH": str(release / "plugin")})
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def stored(release):
    return json.loads((release / "result.json").read_text(encoding="utf-8"))


def test_its_spec_gives_the_same_answers_and_fields(release):
    old, new = stored(release), json.loads(run(release, "solve", "spec.grid").stdout)
    assert old.keys() <= new.keys()
    for was, now in zip(old["studies"], new["studies"], strict=True):
        assert was.keys() <= now.keys()
        assert was["tables"].keys() <= now["tables"].keys()
        assert now["verified"]
        assert now["objective"] == pytest.approx(
            was["objective"], rel=0.05 if was["model"] == "dispatch" else 1e-4
        )


def test_its_result_still_verifies(release):
    checked = studies(run(release, "verify", "spec.grid", "result.json"))
    assert [e["objective"] for e in checked] == pytest.approx(
        [e["objective"] for e in stored(release)["studies"]]
    )
