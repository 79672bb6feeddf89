"""From the log of a run to means, percentiles and confidence intervals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmgrid.plugins.districts.dispatch.crews import REPAIR, TRAVEL, URGENT, WAITING

#: The share of a run that is left out, since it starts with empty queues.
WARM_UP = 0.1
#: One call's wait depends on the last one's, but the means of long batches are as good as independent.
_BATCHES = 30
#: Student's t for 95%, with one degree of freedom fewer than there are batches.
_T = 2.045


def restoration(log: NDArray[np.float32]) -> NDArray[np.float64]:
    return np.asarray(log[:, WAITING:].sum(1, dtype=np.float64))


def margin(hours: NDArray[np.float64]) -> float | None:
    """Half the width of the 95% confidence interval of the mean, by batch means."""
    if len(hours) < _BATCHES:
        return None
    means = [batch.mean() for batch in np.array_split(hours, _BATCHES)]
    return _T * float(np.std(means, ddof=1)) / math.sqrt(_BATCHES)


def times(log: NDArray[np.float32], *, settled: bool) -> dict[str, Any]:
    """The cells of one row. An interval means nothing unless the queues have `settled`."""
    if not len(log):
        return {"calls": 0}
    hours = restoration(log)
    waiting, travel, repair = log[:, [WAITING, TRAVEL, REPAIR]].mean(0, dtype=np.float64).tolist()
    median, p90, p99 = np.quantile(hours, [0.5, 0.9, 0.99]).tolist()
    urgent = hours[log[:, URGENT] > 0]
    return {
        "restoration_h": float(hours.mean()),
        "margin_h": margin(hours) if settled else None,
        "waiting_h": waiting,
        "travel_h": travel,
        "repair_h": repair,
        "median_h": median,
        "p90_h": p90,
        "p99_h": p99,
        "urgent_h": float(urgent.mean()) if len(urgent) else None,
        "calls": len(hours),
    }
