"""Makes IMU samples of a gyro and an accelerometer that are read apart, each at its own rate."""

import bisect
import math
from collections import deque
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from otolith.geometry import Array

# A gyro sample with no accelerometer sample this near is left out, rather than given a made-up one.
REACH_NS: Final = 100_000_000
# How far one of the two may arrive behind the other.
_PATIENCE_NS: Final = 2 * 10**9
_WIDEST_MEAN_NS: Final = 20_000_000
# For stamps that stand still: that patience at 20,000 Hz.
_MOST_HELD: Final = 40_000


class ImuSample(NamedTuple):
    stamp_ns: int
    gyro: Array
    accel: Array


class ImuPairer:
    """Gives each gyro sample the acceleration at its time, whichever of the two arrives first.

    A slower accelerometer is interpolated. A faster one is averaged over the gyro's period, so that
    its vibration does not alias. Each method returns the samples that have become complete.
    """

    def __init__(self, gyro_from_accel: Array | None = None) -> None:
        """`gyro_from_accel` is the rotation between the two, if their axes differ."""
        self.unpaired = 0
        """How many gyro samples were left out."""
        self._gyro_from_accel = gyro_from_accel
        self._gyros: deque[tuple[int, int, Array]] = deque()  # Stamp, period, reading.
        self._last_gyro_ns: int | None = None
        self._stamps: list[int] = []
        self._accels: list[Array] = []

    def add_gyro(self, stamp_ns: int, radps: Sequence[float]) -> list[ImuSample]:
        """A stamp that does not increase passes, for ingest to report."""
        period_ns = 0 if self._last_gyro_ns is None else stamp_ns - self._last_gyro_ns
        self._last_gyro_ns = stamp_ns
        self._gyros.append((stamp_ns, period_ns, np.array(radps, dtype=np.float64)))
        return self._release(stamp_ns - _PATIENCE_NS)

    def add_accel(self, stamp_ns: int, mps2: Sequence[float]) -> list[ImuSample]:
        """Raises ValueError for a sample that would spoil its neighbours, and leaves it out."""
        if self._stamps and stamp_ns <= self._stamps[-1]:
            raise ValueError(f"the time {stamp_ns} is not after {self._stamps[-1]}")
        if not all(map(math.isfinite, mps2)):
            raise ValueError("the acceleration is not finite")
        accel = np.array(mps2, dtype=np.float64)
        self._stamps.append(stamp_ns)
        self._accels.append(
            accel if self._gyro_from_accel is None else self._gyro_from_accel @ accel
        )
        complete = self._release(-math.inf)
        if stamp_ns - self._stamps[0] > 2 * _PATIENCE_NS or len(self._stamps) > 2 * _MOST_HELD:
            old = bisect.bisect(self._stamps, stamp_ns - _PATIENCE_NS) - 1
            old = max(old, len(self._stamps) - _MOST_HELD)
            del self._stamps[:old], self._accels[:old]
        return complete

    def finish(self) -> list[ImuSample]:
        return self._release(math.inf)

    def _release(self, overdue_ns: float) -> list[ImuSample]:
        complete = []
        while self._gyros:
            stamp_ns, period_ns, gyro = self._gyros[0]
            half_ns = self._half_width(stamp_ns, period_ns)
            is_covered = bool(self._stamps) and self._stamps[-1] >= stamp_ns + half_ns
            if not (is_covered or stamp_ns < overdue_ns or len(self._gyros) > _MOST_HELD):
                break
            self._gyros.popleft()
            accel = self._accel_around(stamp_ns, half_ns)
            if accel is None:
                self.unpaired += 1
            else:
                complete.append(ImuSample(stamp_ns, gyro, accel))
        return complete

    def _half_width(self, stamp_ns: int, gyro_period_ns: int) -> int:
        """Of the time to average over. It is 0 unless the accelerometer is clearly faster."""
        after = bisect.bisect_left(self._stamps, stamp_ns)
        if not 0 < after < len(self._stamps):
            return 0
        accel_period_ns = self._stamps[after] - self._stamps[after - 1]
        if gyro_period_ns < 1.5 * accel_period_ns:
            return 0
        return min(gyro_period_ns, _WIDEST_MEAN_NS) // 2

    def _accel_around(self, stamp_ns: int, half_ns: int) -> Array | None:
        after = bisect.bisect_left(self._stamps, stamp_ns)
        neighbours = self._stamps[max(after - 1, 0) : after + 1]
        if all(abs(each - stamp_ns) > REACH_NS for each in neighbours):
            return None
        if half_ns == 0:
            return self._accel_at(stamp_ns)
        begin, end = stamp_ns - half_ns, stamp_ns + half_ns
        inner = slice(bisect.bisect(self._stamps, begin), bisect.bisect_left(self._stamps, end))
        values = np.array([self._accel_at(begin), *self._accels[inner], self._accel_at(end)])
        shares = np.diff([begin, *self._stamps[inner], end]) / (end - begin)
        return np.array(shares @ (values[:-1] + values[1:]) / 2)

    def _accel_at(self, stamp_ns: int) -> Array:
        after = bisect.bisect_left(self._stamps, stamp_ns)
        if after == len(self._stamps):
            return self._accels[-1]
        if after == 0 or self._stamps[after] == stamp_ns:
            return self._accels[after]
        before = after - 1
        share = (stamp_ns - self._stamps[before]) / (self._stamps[after] - self._stamps[before])
        return (1 - share) * self._accels[before] + share * self._accels[after]
