"""Decides which of the estimator's states go to the autopilot, and makes their messages."""

import math
from typing import Final

import numpy as np
from pymavlink.dialects.v20 import common as mav

from otolith.geometry import Array
from otolith.mavlink.clocks import SECOND_NS, SensorClock
from otolith.mavlink.link import Message
from otolith.mavlink.mounting import Mounting
from otolith.mavlink.notices import Notices
from otolith.mavlink.odometry import Odometry, local_frame, to_odometry
from otolith.state import Health, State

# The longest packet of each, with its header and checksum.
PACKET_BYTES: Final = {"odometry": 245, "vision": 129}

# An autopilot has given up on a pose that is older.
_STALE_NS: Final = SECOND_NS
_HALF_QUALITY_SIGMA_MPS: Final = 0.1
_LARGEST_FLOAT: Final = float(np.finfo(np.float32).max)


class Poses:
    """One thread gives it what the estimator answers. Any may ask for the `system_status`."""

    def __init__(self, kind: str, mounting: Mounting, clock: SensorClock, notices: Notices) -> None:
        """`kind` is a key of PACKET_BYTES."""
        self._kind = kind
        self._mounting = mounting
        self._clock = clock
        self._notices = notices
        self._local_from_world: Array | None = None
        self._last: State | None = None
        self._interrupted = False
        self._extra_resets = 0  # Those that the epoch does not count.
        self._stamp_us = 0
        self._status: int = mav.MAV_STATE_BOOT
        self._advanced_ns = 0

    def system_status(self, now_ns: int) -> int:
        """The MAV_STATE for a heartbeat, as PX4 recommends them for odometry."""
        # A call to the estimator may hang, and then nothing else tells that the poses have stopped.
        stalled = self._status != mav.MAV_STATE_BOOT and now_ns - self._advanced_ns > _STALE_NS
        return int(mav.MAV_STATE_FLIGHT_TERMINATION) if stalled else self._status

    def interrupt(self, reason: str) -> None:
        """The estimator has no state, so its next one may be in another frame."""
        self._interrupted = True
        self._hold(reason)

    def take(self, state: State, now_ns: int) -> Message | None:
        if state.health == Health.LOST:
            self.interrupt("the estimate is lost")
            return None
        if not self._advances(state, now_ns):
            return None
        time_ns = self._clock.to_bridge(state.timestamp_ns, now_ns)
        if abs(now_ns - time_ns) > _STALE_NS:
            self._hold("the states' stamps are over 1 s from the present; check --clock")
            return None
        if not _is_finite(state):
            self._hold("the state is not finite")
            return None
        if self._local_from_world is None:
            self._local_from_world = local_frame(self._mounting, state)
        odometry = to_odometry(state, self._mounting, self._local_from_world)
        self._stamp_us = max(self._stamp_us + 1, time_ns // 1000)
        good = state.health == Health.GOOD
        self._status = mav.MAV_STATE_ACTIVE if good else mav.MAV_STATE_CRITICAL
        resets = (state.epoch + self._extra_resets) % 256
        self._notices.condition("poses", f"sending poses, with reset counter {resets}")
        if self._kind == "vision":
            return _vision_message(self._stamp_us, odometry, resets)
        return _odometry_message(self._stamp_us, odometry, resets, _quality(state, odometry))

    def _advances(self, state: State, now_ns: int) -> bool:
        """Only a second state shows that the first is not what a stalled pipeline has left."""
        last, self._last = self._last, state
        if last is None or self._interrupted or _goes_back(last, state):
            if last is not None and state.epoch <= last.epoch:
                self._extra_resets += last.epoch - state.epoch + 1
            self._clock.restart()
            self._interrupted = False
            self._advanced_ns = now_ns
            return False
        if state.timestamp_ns > last.timestamp_ns:
            self._advanced_ns = now_ns
            return True
        if now_ns - self._advanced_ns > _STALE_NS:
            self._hold("the estimator has no new state; its sensors have stopped, or its run ended")
        return False

    def _hold(self, reason: str) -> None:
        if self._status != mav.MAV_STATE_BOOT:
            self._status = mav.MAV_STATE_FLIGHT_TERMINATION
        self._notices.condition("poses", f"sending no poses: {reason}")


def _goes_back(last: State, state: State) -> bool:
    return state.timestamp_ns < last.timestamp_ns or state.epoch < last.epoch


def _is_finite(state: State) -> bool:
    """Even in single precision, and after a turn of the axes."""
    pose = state.world_from_body
    parts = pose.position, pose.quaternion_xyzw, state.velocity_mps, state.angular_velocity_radps
    return bool((abs(np.concatenate(parts)) < _LARGEST_FLOAT / 10).all())


def _quality(state: State, odometry: Odometry) -> int:
    """From 51 to 100 while the health is good, and from 1 to 50 while the estimate coasts."""
    variance = np.nan_to_num(odometry.twist_covariance.diagonal()[:3].max(), nan=math.inf)
    certainty = 1 / (1 + max(float(variance), 0.0) / _HALF_QUALITY_SIGMA_MPS**2)
    return (51 if state.health == Health.GOOD else 1) + round(49 * certainty)


def _upper_triangle(covariance: Array) -> list[float]:
    """Row by row. All is NaN, which means unknown, unless all fits."""
    known = (abs(covariance) < _LARGEST_FLOAT).all()
    return [float(each) if known else math.nan for each in covariance[np.triu_indices(6)]]


def _odometry_message(stamp_us: int, odometry: Odometry, resets: int, quality: int) -> Message:
    return mav.MAVLink_odometry_message(
        stamp_us,
        mav.MAV_FRAME_LOCAL_FRD,
        mav.MAV_FRAME_BODY_FRD,
        *odometry.position_m,
        odometry.quaternion_wxyz,
        *odometry.velocity_mps,
        *odometry.rates_radps,
        _upper_triangle(odometry.pose_covariance),
        _upper_triangle(odometry.twist_covariance),
        resets,
        mav.MAV_ESTIMATOR_TYPE_VIO,
        quality,
    )


def _vision_message(stamp_us: int, odometry: Odometry, resets: int) -> Message:
    covariance = _upper_triangle(odometry.pose_covariance)
    return mav.MAVLink_vision_position_estimate_message(
        stamp_us, *odometry.position_m, *odometry.euler_rad, covariance, resets
    )
