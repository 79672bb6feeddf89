"""Why there is no design: the faults that the fullest one still fails, and the nodes that they leave dark."""

from __future__ import annotations

import math

from firmgrid.compiler import Limit, Need, Note, Shortfall, figure, money
from firmgrid.dsl import listing
from firmgrid.plugins.networks.design.findings import Finding
from firmgrid.plugins.networks.design.review import GLANCE, Examiner, OutOfTimeError
from firmgrid.plugins.networks.design.stage import Stage

_MOST_REASONS = 10
_ADVICE = (
    "add a candidate, or let load stay dark at a price with `unserved_cost`, within a `budget` if need be"
)


def reasons_against(examiner: Examiner) -> list[Shortfall | Note]:
    stage = examiner.stage(examiner.elements.fullest())
    try:
        findings = examiner.review(stage.built, 5 * GLANCE).findings
        failures = [finding for finding in findings if finding.failed]
        # A search that gave up is no evidence, unless there is no other.
        failures = [finding for finding in failures if finding.settled] or failures
        examiner.intact(stage)
        reasons = [_reason(examiner, stage, finding) for finding in failures[:_MOST_REASONS]]
    except OutOfTimeError:
        return []
    if rest := [finding.case.fault.name for finding in failures[_MOST_REASONS:]]:
        reasons.append(Note("more-faults", f"The same goes for {listing(rest)}."))
    return reasons


def over_budget(examiner: Examiner, least: float) -> Note:
    """The budget is too small for what must be served, which costs at least so much."""
    problem = examiner.problem
    budget = money(problem.options.budget or 0, problem.currency)
    priced = problem.options.unserved_cost is not None
    message = "The intact network" if priced else "A network that survives the faults"
    message += (
        f" costs at least {money(least, problem.currency)}," if least < math.inf else " costs an amount"
    )
    message += f" which is over the budget of {budget}; raise it"
    message += "" if priced else ", or let load stay dark at a price with `unserved_cost`"
    return Note("over-budget", message, problem.options.where("budget"))


def _reason(examiner: Examiner, stage: Stage, finding: Finding) -> Shortfall | Note:
    case, problem = finding.case, examiner.problem
    elements, name, scale = examiner.elements, case.fault.name, case.fault.load_scale
    if elements.zone_too_large(case.zone, scale):
        load, most = elements.kilowatts(case.zone, scale), problem.options.max_zone_load or 0
        names = listing(problem.network.nodes[n].name for n in sorted(case.zone))
        message = (
            f"The zone of fault {name} holds {figure(load)} kW at {names}, which is over the "
            f"`max_zone_load` of {figure(most)} kW; offer an upgrade with switches, or raise the limit"
        )
        return Note("zone-too-large", message, case.fault.span)
    dark, obstacle = (
        finding.cut_off,
        f"no candidate gives {'a' if case.intact else 'another'} path to a source",
    )
    if not dark:
        state = examiner.room(stage, case, stage.start(case)).restore(case)
        dark = state.dark - case.zone
        obstacle = (
            f"with every candidate built, it is held back by the {state.restoration.limited_by or 'voltage'}"
        )
    situation = "before any fault" if case.intact else f"when {name} fails"
    if not dark:
        return Note("beyond-limits", f"No state was found within the limits {situation}", case.fault.span)
    nodes = [problem.network.nodes[n] for n in sorted(dark)]
    subject = nodes[0].name if len(nodes) == 1 else f"The load at {listing(node.name for node in nodes)}"
    advice = "add a candidate: the intact network must serve all load" if case.intact else _ADVICE
    need = Need(subject, "kW", situation, nodes[0].span)
    return Shortfall(need, elements.kilowatts(dark, scale), [Limit(obstacle, case.fault.span)], advice)
