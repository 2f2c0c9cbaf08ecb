"""Keeps time going forward while a bag loops or a simulator starts again."""

from collections import deque
from typing import Final, NamedTuple

# A sensor's stamp that is this far behind its last ones is no jitter.
_JUMP_NS: Final = 500_000_000
# From one lap to the next, on the pipeline's clock. It exceeds any lag between two sensors, and is
# less than the leap that ingest doubts.
_GAP_NS: Final = 10 * 10**9


class Lap(NamedTuple):
    offset_ns: int = 0
    """The pipeline's time less ROS's."""
    begin_ns: int = 0
    """On the pipeline's clock. What is earlier belongs to another lap."""


class Laps:
    """The pipeline takes only increasing stamps, so each lap is moved to after the last."""

    def __init__(self) -> None:
        self.lap = Lap()
        self._recent: dict[str, deque[int]] = {}
        self._doubted: dict[str, int] = {}
        self._turn: tuple[int, int] | None = None  # ROS's time before and after the last jump.

    def admit(self, sensor: str, stamp_ns: int) -> bool:
        """Whether the message belongs to `lap`, which it may have begun.

        It takes two messages to begin one, so a single bad stamp costs only its own message.
        """
        recent = self._recent.get(sensor)
        doubted = self._doubted.pop(sensor, None)
        if recent is None:
            if self._is_straggler(stamp_ns):
                return False
        elif stamp_ns < min(recent) - _JUMP_NS:
            if doubted is None or not doubted < stamp_ns < doubted + _GAP_NS:
                self._doubted[sensor] = stamp_ns
                return False
            self._begin_lap(stamp_ns)
        self._recent.setdefault(sensor, deque(maxlen=2)).append(stamp_ns)
        return True

    def _newest_ns(self) -> int:
        return max(min(recent) for recent in self._recent.values())

    def _begin_lap(self, stamp_ns: int) -> None:
        end_ns = self._newest_ns()
        moved_end_ns = end_ns + self.lap.offset_ns
        self.lap = Lap(moved_end_ns + _GAP_NS - stamp_ns, moved_end_ns + _GAP_NS // 2)
        self._turn = end_ns, stamp_ns
        self._recent.clear()
        self._doubted.clear()

    def _is_straggler(self, stamp_ns: int) -> bool:
        """Of a sensor that this lap has not had yet, whose last messages may still be queued."""
        if self._turn is None:
            return False
        return abs(stamp_ns - self._turn[0]) < abs(stamp_ns - self._newest_ns())
