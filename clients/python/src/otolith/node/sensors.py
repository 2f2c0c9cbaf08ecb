"""Turns the messages of the node's topics into the pipeline's input."""

from collections import deque
from collections.abc import Callable
from typing import Final

import numpy as np

from otolith._sensor_messages import imu_sample
from otolith.bag import conversion
from otolith.bag.roles import Role
from otolith.node.laps import Lap, Laps
from otolith.node.parameters import CAMERAS
from otolith.node.report import Report
from otolith.ros.frames import FrameTree, frame_name
from otolith.ros.imu_pairing import REACH_NS, ImuPairer
from otolith.ros.topics import Message
from otolith.v1.input_pb2 import SensorMessage

_MOST_EARLY_ACCELS: Final = 1000


class Sensors:
    """A sensor is named as in the parameters `topics`."""

    def __init__(
        self,
        send: Callable[[SensorMessage], None],
        begin_lap: Callable[[Lap], None],
        tree: FrameTree,
        report: Report,
    ) -> None:
        self._send = send
        self._begin_lap = begin_lap
        self._tree = tree
        self._report = report
        self._laps = Laps()
        self._pairer = ImuPairer()
        self._gyro_frame: str | None = None
        self._accels: deque[tuple[int, Message]] = deque(maxlen=_MOST_EARLY_ACCELS)
        self._warned_of_sigma = False

    def take(self, sensor: str, ros: Message) -> None:
        if sensor == "gnss" and not self._is_usable_fix(ros):
            return
        lap, stamp_ns = self._laps.lap, conversion.stamp_of(ros)
        if not self._laps.admit(sensor, stamp_ns):
            text = f"{sensor}: the stamp {stamp_ns / 1e9:.3f} is out of order, and is left out"
            self._report.trouble("stamps out of order", text)
            return
        if self._laps.lap != lap:
            self._report.info(f"time went back to {stamp_ns / 1e9:.3f}, so the estimator is reset")
            self._pairer = ImuPairer()
            self._accels.clear()
            self._begin_lap(self._laps.lap)
        stamp_ns += self._laps.lap.offset_ns
        try:
            if sensor in ("gyro", "accel"):
                self._pair(sensor, stamp_ns, ros)
            else:
                self._send(_convert(sensor, stamp_ns, ros))
        except ValueError as problem:
            self._report.trouble("bad messages", f"{sensor}: {problem}; the message is left out")

    def _is_usable_fix(self, ros: Message) -> bool:
        if not conversion.has_fix(ros):
            return False
        if not self._warned_of_sigma and conversion.lacks_variance(ros):
            self._warned_of_sigma = True
            sigmas = "{:g} m east, {:g} m north and {:g} m up"
            self._report.warn(
                "fixes have no covariance; assuming sigmas of "
                + sigmas.format(*conversion.DEFAULT_FIX_SIGMA_M)
            )
        return True

    def _pair(self, sensor: str, stamp_ns: int, ros: Message) -> None:
        unpaired, samples = self._pairer.unpaired, []
        if sensor == "gyro":
            self._gyro_frame, w = frame_name(ros.header.frame_id), ros.angular_velocity
            samples += self._pairer.add_gyro(stamp_ns, (w.x, w.y, w.z))
        else:
            self._accels.append((stamp_ns, ros))
        # The accelerometer's samples wait until it is known into which axes they are to be turned.
        while self._accels and self._gyro_frame is not None:
            accel_ns, held = self._accels.popleft()
            a = held.linear_acceleration
            accel = np.array([a.x, a.y, a.z])
            turn = self._tree.lookup(self._gyro_frame, frame_name(held.header.frame_id))
            if turn is not None:
                accel = turn[:3, :3] @ accel
            samples += self._pairer.add_accel(accel_ns, accel.tolist())
        if samples:
            message = SensorMessage()
            message.imu.samples.extend(imu_sample(*sample) for sample in samples)
            self._send(message)
        if lost := self._pairer.unpaired - unpaired:
            text = f"gyro samples have none of the accelerometer within {REACH_NS / 1e9:g} s"
            self._report.trouble("gyro samples unpaired", text, lost)


def _convert(sensor: str, stamp_ns: int, ros: Message) -> SensorMessage:
    role = Role.of_camera(CAMERAS.index(sensor)) if sensor in CAMERAS else Role[sensor.upper()]
    message = conversion.convert(ros, role)
    if role is Role.IMU:
        message.imu.samples[0].timestamp_ns = stamp_ns
    else:
        getattr(message, message.WhichOneof("content") or "").timestamp_ns = stamp_ns
    return message
