"""The sensors' clock and the autopilot's, as seen from the bridge's.

The bridge's clock is the computer's monotonic one. It stamps the poses and answers TIMESYNC, and it
never jumps, so an autopilot's own synchronization outlasts a new run or a step of the date.
"""

import time
from collections import deque
from typing import Final, NamedTuple

SECOND_NS: Final = 1_000_000_000
HOST_CLOCKS: Final = {"realtime": time.CLOCK_REALTIME, "monotonic": time.CLOCK_MONOTONIC}

# A state that is this near to a clock of the computer is taken to be stamped with it.
_SAME_CLOCK_NS: Final = 2 * SECOND_NS
# Long enough to hold a quick delivery, and short enough that two crystals drift by under 0.5 ms.
_WINDOW_NS: Final = 5 * SECOND_NS
_EXCHANGES_TO_START: Final = 5
# Corrections go at 1 ms a second, in steps of up to 0.2 ms, so the IMU's stamps stay even.
_SLEW_DIVISOR: Final = 1000
_LONGEST_SLEW_NS: Final = SECOND_NS // 5
# An error that no drift explains.
_JUMP_NS: Final = SECOND_NS // 10


def lead_ns(clock: str) -> int:
    """How far one of HOST_CLOCKS is ahead of the bridge's clock."""
    if HOST_CLOCKS[clock] == time.CLOCK_MONOTONIC:
        return 0
    # The thread may be interrupted between two readings, which only ever makes this larger.
    return min(-time.monotonic_ns() + time.clock_gettime_ns(HOST_CLOCKS[clock]) for _ in range(3))


class SensorClock:
    """Tells when a state was true."""

    def __init__(self, name: str) -> None:
        """`name` is one of HOST_CLOCKS, "arrival", or "auto" for whichever fits."""
        self._name = name
        self._leads: deque[tuple[int, int]] = deque()  # Each arrival, and its stamp's lead.

    def to_bridge(self, stamp_ns: int, arrival_ns: int) -> int:
        for clock in HOST_CLOCKS:
            if self._name in (clock, "auto"):
                time_ns = stamp_ns - lead_ns(clock)
                if self._name == clock or abs(arrival_ns - time_ns) < _SAME_CLOCK_NS:
                    return time_ns
        # Of another clock, the quickest recent state is taken to have come without delay.
        self._leads.append((arrival_ns, stamp_ns - arrival_ns))
        while self._leads[0][0] < arrival_ns - _WINDOW_NS:
            self._leads.popleft()
        return stamp_ns - max(lead for _, lead in self._leads)

    def restart(self) -> None:
        self._leads.clear()


class _Exchange(NamedTuple):
    round_trip_ns: int
    received_ns: int
    lead_ns: int


class AutopilotClock:
    """Follows the autopilot's clock by TIMESYNC. The quickest recent exchange errs the least."""

    def __init__(self) -> None:
        self._requests: deque[int] = deque(maxlen=64)
        self._exchanges: list[_Exchange] = []
        self._lead_ns: int | None = None
        self._answered_ns = 0

    @property
    def known(self) -> bool:
        return self._lead_ns is not None

    def requested(self, now_ns: int) -> None:
        self._requests.append(now_ns)

    def answered(self, sent_ns: int, autopilot_ns: int, now_ns: int) -> None:
        if sent_ns not in self._requests:
            return  # It answers another component.
        self._requests.remove(sent_ns)
        new = _Exchange(now_ns - sent_ns, now_ns, autopilot_ns - (sent_ns + now_ns) // 2)
        if self._exchanges and _contradict(new, min(self._exchanges)):
            self._exchanges, self._lead_ns = [], None  # The autopilot has started again.
        older = self._exchanges[: 1 - _EXCHANGES_TO_START]
        stale = sum(each.received_ns < now_ns - _WINDOW_NS for each in older)
        self._exchanges = [*self._exchanges[stale:], new]
        best_ns = min(self._exchanges).lead_ns
        if self._lead_ns is not None:
            most = min(now_ns - self._answered_ns, _LONGEST_SLEW_NS) // _SLEW_DIVISOR
            self._lead_ns += max(-most, min(most, best_ns - self._lead_ns))
        elif len(self._exchanges) >= _EXCHANGES_TO_START:
            self._lead_ns = best_ns
        self._answered_ns = now_ns

    def to_bridge(self, autopilot_ns: int) -> int | None:
        """None until the clock is known."""
        return None if self._lead_ns is None else autopilot_ns - self._lead_ns


def _contradict(one: _Exchange, other: _Exchange) -> bool:
    doubt_ns = (one.round_trip_ns + other.round_trip_ns) // 2
    return abs(one.lead_ns - other.lead_ns) > doubt_ns + _JUMP_NS
