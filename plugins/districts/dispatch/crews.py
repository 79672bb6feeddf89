"""The crews at work, as SimPy processes."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from itertools import islice
from typing import Protocol

import numpy as np
import simpy
from numpy.typing import NDArray

from firmgrid.plugins.districts.dispatch.calls import Call

_WIDTH = 5
#: The columns of `Operations.log`.
CREW, URGENT, WAITING, TRAVEL, REPAIR = range(_WIDTH)


class Queue(Protocol):
    """Calls of one priority that wait for a crew."""

    def __len__(self) -> int: ...

    def append(self, call: Call, /) -> None: ...

    def take(self, hours_to: NDArray[np.float64]) -> Call:
        """The next call for a crew that is this far from each stop."""


class FirstCome(deque[Call]):
    """The oldest call goes first."""

    def take(self, hours_to: NDArray[np.float64]) -> Call:
        return self.popleft()


class Nearest(dict[int, deque[Call]]):
    """The nearest call goes first, and of those equally near, the oldest. Calls are kept by stop."""

    def append(self, call: Call) -> None:
        self.setdefault(call.stop, deque()).append(call)

    def take(self, hours_to: NDArray[np.float64]) -> Call:
        stop = min(self, key=lambda stop: (hours_to.item(stop), self[stop][0].number))
        call = self[stop].popleft()
        if not self[stop]:
            del self[stop]
        return call


class Crew:
    """It finishes each job before it takes the next, and waits where it made its last repair."""

    def __init__(
        self, clock: simpy.Environment, hours: NDArray[np.float64], rule: str, log: array[float]
    ) -> None:
        self.clock, self.hours, self.log = clock, hours, log
        self.urgent: Queue = Nearest() if rule == "nearest" else FirstCome()
        self.others: Queue = Nearest() if rule == "nearest" else FirstCome()
        self.idle: simpy.Event | None = None
        clock.process(self._work())

    def call(self, call: Call) -> None:
        (self.urgent if call.urgent else self.others).append(call)
        if self.idle is not None:
            self.idle.succeed()
            self.idle = None

    def _work(self) -> Generator[simpy.Event, None, None]:
        clock, stands = self.clock, 0
        while True:
            if not (self.urgent or self.others):
                self.idle = clock.event()
                yield self.idle
            call = (self.urgent or self.others).take(self.hours[stands])
            travel, stands = self.hours.item(stands, call.stop), call.stop
            self.log[_WIDTH * call.number + WAITING] = max(0.0, clock.now - call.time)
            self.log[_WIDTH * call.number + TRAVEL] = travel
            yield clock.timeout(travel + call.repair_h)


class Operations:
    """One long run, which can be carried on. `hours` are each crew's travel times between its stops."""

    def __init__(self, calls: Iterator[Call], hours: Sequence[NDArray[np.float64]], rule: str) -> None:
        self._clock, self._calls, self._log = simpy.Environment(), calls, array("f")
        self._crews = [Crew(self._clock, matrix, rule, self._log) for matrix in hours]

    def __len__(self) -> int:
        """How many calls have come."""
        return len(self._log) // _WIDTH

    def run(self, count: int) -> None:
        """Go on until this many more calls have come."""
        self._clock.run(self._clock.process(self._answer(count)))

    def clear(self) -> None:
        """Take no more calls, and serve those that wait."""
        self._clock.run()

    def log(self) -> NDArray[np.float32]:
        """A row for each call, in order. One that still waits has no waiting or travel time."""
        return np.array(self._log, dtype=np.float32).reshape(-1, _WIDTH)

    def _answer(self, count: int) -> Generator[simpy.Event, None, None]:
        for call in islice(self._calls, count):
            yield self._clock.timeout(max(0.0, call.time - self._clock.now))
            self._log.extend((call.crew, call.urgent, math.nan, math.nan, call.repair_h))
            self._crews[call.crew].call(call)
