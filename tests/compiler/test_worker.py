"""Whatever a method does, the status is true, the best checked plan is kept, and no process is left."""

import json
import os
import pty
import signal

import pytest

from tests.command import eventually, finish, firmgrid, gone, start, studies


def solve(here, text, *flags):
    (here / "s.grid").write_text(text)
    return firmgrid("solve", "s.grid", "--json", *flags)


def codes(notes):
    return [note["code"] for note in notes]


def test_a_proven_plan_in_format_1_with_no_chatter(here):
    done = solve(here, "study low: bid")
    result = json.loads(done.stdout)
    (entry,) = result["studies"]
    assert (done.returncode, result["format"], result["spec"]) == (0, 1, "s.grid")
    assert (result["versions"]["bidding"], len(result["inputs"]["s.grid"])) == ("2.5", 64)
    wanted = {
        "method": "exact",
        "status": "optimal",
        "objective": 10,
        "bound": 10,
        "gap": 0,
        "verified": True,
    }
    assert {key: entry[key] for key in wanted} == wanted
    assert entry["tables"] == {"bids": [{"amount": 10, "excess": 0}]}


@pytest.mark.parametrize(
    ("method", "status", "objective", "exit_status", "code", "words"),
    [
        ("hang", "feasible", 15, 0, "overran", "stopped"),
        ("silent_hang", "unknown", None, 1, "out-of-time", "time_limit"),
        ("crash", "feasible", 15, 3, "plugin-failed", "bid.crash failed: the worker died of SIGSEGV"),
        ("throw", "failed", None, 3, "plugin-failed", "bid.throw failed: KeyError"),
        ("lost", "failed", None, 3, "plugin-failed", "no such library"),
        (
            "cheat",
            "failed",
            None,
            3,
            "plan-rejected",
            "bid.cheat gave a plan that fails the check: the bid is under",
        ),
        ("malformed", "failed", None, 3, "plan-rejected", "finite number"),
        ("boast", "feasible", 15, 3, "false-claim", "bid.boast"),
        ("despair", "infeasible", None, 1, "shortfall", "The bid is 3 $ short"),
        ("guess", "unknown", None, 1, "shortfall", "short"),
        ("refuse", "failed", None, 2, "too-large", "use exact"),
    ],
)
def test_a_method_that_misbehaves_spoils_only_its_own_study(
    here, method, status, objective, exit_status, code, words
):
    done = solve(here, f"study a: bid {{ method: {method}; time_limit: 0.5 s }}\nstudy b: bid")
    first, second = studies(done)
    assert (first["status"], first["objective"], done.returncode) == (status, objective, exit_status)
    assert first["verified"] == bool(first["tables"]) == (objective is not None)
    assert any(n["code"] == code and words in n["message"] for n in first["explanation"] + first["warnings"])
    assert second["status"] == "optimal"


def test_a_broken_model_spoils_only_the_study_that_names_it(here):
    done = solve(here, "hull Titanic\nstudy a: wreck { depth: 3 }\nstudy b: bid")
    assert [entry["status"] for entry in studies(done)] == ["failed", "optimal"]
    assert (done.returncode, "no such library" in done.stdout) == (3, True)
    assert firmgrid("solve", "s.grid", "--study", "b").returncode == 0
    assert firmgrid("check", "s.grid").returncode == 3
    listed = firmgrid("models")
    assert (listed.returncode, "no such library" in " ".join(listed.stdout.split())) == (0, True)


def hanging(here, floor=11, **options):
    (here / "s.grid").write_text(f"study a: bid {{ method: hang; floor: {floor} }}\nstudy b: bid")
    process = start("solve", "s.grid", "--json", **options)
    eventually((here / "pids").exists)
    return process, (here / "pids").read_text().split()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_the_best_plan_and_leaves_no_process(here, number):
    process, pids = hanging(here, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    process.send_signal(number)
    done = finish(process)
    first, second = studies(done)
    assert (done.returncode, first["status"], first["objective"], first["bound"]) == (130, "feasible", 15, 5)
    assert (second["status"], codes(second["explanation"])) == ("unknown", ["interrupted"])
    eventually(lambda: all(map(gone, pids)))


def test_the_worker_dies_with_a_command_that_is_killed(here):
    process, pids = hanging(here, floor=10)
    process.kill()
    finish(process)
    eventually(lambda: gone(pids[0]))


def test_a_killed_worker_leaves_its_best_plan(here):
    process, pids = hanging(here)
    os.kill(int(pids[0]), signal.SIGKILL)
    done = finish(process)
    assert [(e["status"], e["objective"]) for e in studies(done)] == [("feasible", 15), ("optimal", 10)]
    assert done.returncode == 3
    eventually(lambda: all(map(gone, pids)))


def test_progress_shows_only_on_a_terminal(here):
    screen, terminal = pty.openpty()
    process, _ = hanging(here, stderr=terminal)
    shown = ""
    while "gap" not in shown:
        shown += os.read(screen, 1000).decode()
    process.terminate()
    finish(process)
    assert "a  best 15  bound 5  gap 66.67%" in shown
    assert "best" not in solve(here, "study a: bid { method: hang; time_limit: 0.1 s }").stderr


def test_a_baseline_is_checked_and_its_saving_shown(here):
    (entry,) = studies(solve(here, "study a: bid { method: improve }"))
    assert entry["tables"]["baselines"] == [
        {"method": "lavish", "objective": 16, "saving": 4, "saving_pct": 25}
    ]
    assert (entry["status"], entry["bound"], entry["gap"]) == ("feasible", None, None)
    assert "$4 (25.0%) better than `lavish`" in entry["headline"]


def test_a_study_uses_the_plan_of_another_which_runs_first(here):
    text = "study top: bid { above: low; floor: 5 }\nstudy low: bid\nstudy other: bid"
    assert [(e["name"], e["objective"]) for e in studies(solve(here, text, "--study", "top"))] == [
        ("low", 10),
        ("top", 15),
    ]
    _, top = studies(solve(here, "study top: bid { above: low }\nstudy low: bid { method: despair }"))
    assert (top["status"], codes(top["explanation"])) == ("unknown", ["no-plan-to-use"])
