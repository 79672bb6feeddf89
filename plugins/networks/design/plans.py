"""A reviewed design as the rows of a plan: what is built and why, the open points, and the switching."""

from __future__ import annotations

from collections.abc import Mapping

from firmgrid.compiler import Plan
from firmgrid.plugins.networks.design.control import ControlRoom, State
from firmgrid.plugins.networks.design.findings import Finding, Review
from firmgrid.plugins.networks.design.problem import INTACT_NETWORK
from firmgrid.plugins.networks.design.review import Examiner
from firmgrid.plugins.networks.restoration.engine import plan_rows

#: Beyond this many pairs of a built element and a fault, only the faults near each element are tried.
_MOST_PAIRS = 5_000


def write_plan(
    examiner: Examiner, review: Review, reasons: Mapping[int, list[str]] | None = None
) -> Plan | None:
    """The plan, or None if a state that held in a like design does not hold in this one.

    A plan with `reasons` is the last, so its switching is also made as short as a search can make it.
    """
    elements, (intact, *findings) = examiner.elements, review.findings
    assert intact.changes is not None
    strict = examiner.problem.options.unserved_cost is None
    normal = intact.changes ^ elements.standing
    room = ControlRoom(elements, review.built, normal, strict)
    if not room.holds(intact.case, normal):
        return None
    order = {fault.name: place for place, fault in enumerate(examiner.problem.faults)}
    findings.sort(key=lambda finding: order[finding.case.fault.name])
    restorations = []
    for finding in findings:
        if reasons is not None:
            examiner.mind_time()
        state = _state(examiner, room, finding, shortest=reasons is not None)
        if state is None:
            return None
        restorations.append(state.restoration._replace(proven=finding.settled))
    built = [
        {"element": elements.records[e].name, "needed_for": (reasons or {}).get(e)}
        for e in sorted(review.built)
    ]
    rows = plan_rows([finding.case.fault for finding in findings], restorations)
    return {"built": built, "open": [{"element": name} for name in room.open], **rows}


def _state(examiner: Examiner, room: ControlRoom, finding: Finding, shortest: bool) -> State | None:
    assert finding.changes is not None
    case, closed = finding.case, finding.changes ^ examiner.elements.standing
    if not shortest and (adopted := room.adopt(case, closed)) and examiner.as_good(finding, adopted):
        return adopted
    for start in None, closed:
        if examiner.as_good(finding, state := room.restore(case, start)):
            return state
    return None


def reasons_for(examiner: Examiner, review: Review) -> dict[int, list[str]]:
    """For each built element, the cases that fail or leave more dark without it."""
    elements, reasons = examiner.elements, {}
    everywhere = len(review.built) * len(review.findings) <= _MOST_PAIRS
    own = {finding.case.fault.name: finding for finding in review.findings[1:]}
    for e in sorted(review.built):
        examiner.mind_time()
        stage = examiner.stage(review.built - {e})
        if examiner.intact(stage).failed:
            reasons[e] = [INTACT_NETWORK]
            continue
        near = elements.around(review.feeders_at(elements, e))
        reasons[e] = []
        for case in examiner.cases.of(stage.present):
            before = own.get(case.fault.name)
            if everywhere or before is None or before.case != case or not near.isdisjoint(case.lost):
                after = examiner.examine(stage, case)
                if after.failed or after.dark > (before.dark if before else 0) * (1 + 1e-9):
                    reasons[e].append(case.fault.name)
    return reasons
