"""The autopilot's IMU and GNSS receiver, as messages for Otolith's live input."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from pymavlink.dialects.v20 import common as mav

from otolith import _sensor_messages as messages
from otolith.mavlink.clocks import SECOND_NS, AutopilotClock, lead_ns
from otolith.mavlink.link import Message
from otolith.mavlink.mounting import Mounting
from otolith.mavlink.notices import Notices
from otolith.v1 import input_pb2, pipeline_pb2

GNSS_RATE_HZ: Final = 5.0

_INERTIAL_FIELDS: Final = 0b111111  # Of HIGHRES_IMU's fields_updated.
# A stamp outside these bounds of its arrival is not on the clock that TIMESYNC showed.
_LONGEST_DELAY_NS: Final = 5 * SECOND_NS
_LONGEST_LEAD_NS: Final = SECOND_NS // 2
_DEFAULT_SIGMA_M: Final = (5.0, 10.0)  # Horizontal and vertical.
_UNKNOWN_ACCURACY: Final = (0, 2**32 - 1)
# An autopilot that sends less than this share of a rate is asked again.
_ENOUGH: Final = 0.8
_ASKS_BEFORE_WARNING: Final = 3


@dataclass
class Stream:
    """A message that the autopilot is asked to send. It forgets that when it starts again."""

    name: str
    rate_hz: float
    count: int = 0
    asks: int = 0

    @property
    def id(self) -> int:
        return int(getattr(mav, f"MAVLINK_MSG_ID_{self.name}"))

    def needs_asking(self, elapsed_s: float, notices: Notices) -> bool:
        """Judges by what has come since the last call."""
        count, self.count = self.count, 0
        if count >= _ENOUGH * self.rate_hz * elapsed_s > 0:
            self.asks = 0
            return False
        if self.asks == _ASKS_BEFORE_WARNING:
            notices.mishap(
                f"the autopilot sends {self.name} at {count / elapsed_s:.0f} Hz,"
                f" though it was asked for {self.rate_hz:g} Hz"
            )
        self.asks += 1
        return True


class Sensors:
    def __init__(
        self, mounting: Mounting, clock: AutopilotClock, host_clock: str, notices: Notices
    ) -> None:
        """The results are stamped with `host_clock`, which must be that of the images."""
        self._body_from_vehicle = mounting.vehicle_from_body.T
        self._clock = clock
        self._host_clock = host_clock
        self._notices = notices
        self._imu_id: int | None = None
        self._imu_ns = 0
        self._fix_usec = 0
        self._has_ellipsoid = False

    def convert(self, message: Message, now_ns: int) -> input_pb2.SensorMessage | None:
        """Takes HIGHRES_IMU or GPS_RAW_INT."""
        if message.get_type() == "HIGHRES_IMU":
            return self._sample(message, now_ns)
        return self._fix(message, now_ns)

    def _sample(self, imu: Message, now_ns: int) -> input_pb2.SensorMessage | None:
        if imu.fields_updated and not imu.fields_updated & _INERTIAL_FIELDS:
            return None  # Its news is of the compass or the barometer.
        if self._imu_id is None:
            self._imu_id = imu.id
        if imu.id != self._imu_id:
            self._notices.condition("IMUs", f"of the autopilot's IMUs, using id {self._imu_id}")
            return None
        if not self._clock.known:
            self._notices.condition("IMU", "the IMU waits for the autopilot to answer TIMESYNC")
            return None
        time_ns = self._when(imu.time_usec, now_ns)
        if time_ns is None or time_ns <= self._imu_ns:
            why = "is not on the clock of TIMESYNC" if time_ns is None else "does not increase"
            self._notices.mishap(f"passed over an IMU sample whose stamp {why}")
            return None
        self._imu_ns = time_ns
        self._notices.condition("IMU", "taking the autopilot's IMU")
        sample = messages.imu_sample(
            time_ns + lead_ns(self._host_clock),
            self._body_from_vehicle @ np.array([imu.xgyro, imu.ygyro, imu.zgyro]),
            self._body_from_vehicle @ np.array([imu.xacc, imu.yacc, imu.zacc]),
        )
        return input_pb2.SensorMessage(imu=pipeline_pb2.ImuBatch(samples=[sample]))

    def _fix(self, gps: Message, now_ns: int) -> input_pb2.SensorMessage | None:
        if gps.fix_type < mav.GPS_FIX_TYPE_3D_FIX:
            self._notices.condition("GNSS", "the autopilot's receiver has no 3D fix")
            return None
        if gps.time_usec == self._fix_usec != 0:
            return None  # An autopilot repeats a fix until it has the next.
        self._fix_usec = gps.time_usec
        # PX4 may give UTC, which TIMESYNC does not cover.
        time_ns = self._when(gps.time_usec, now_ns) or now_ns
        self._has_ellipsoid |= gps.alt_ellipsoid != 0
        height_mm = gps.alt_ellipsoid if self._has_ellipsoid else gps.alt
        datum = "the ellipsoid" if self._has_ellipsoid else "the sea, for want of the ellipsoid's"
        self._notices.condition("GNSS", f"taking the autopilot's fixes, with heights above {datum}")
        across, up = (
            default if mm in _UNKNOWN_ACCURACY else mm / 1e3
            for mm, default in zip((gps.h_acc, gps.v_acc), _DEFAULT_SIGMA_M, strict=True)
        )
        fix = pipeline_pb2.Fix(timestamp_ns=time_ns + lead_ns(self._host_clock))
        place = gps.lat / 1e7, gps.lon / 1e7, height_mm / 1e3
        messages.set_position(fix, place, (across, across, up))
        return input_pb2.SensorMessage(fix=fix)

    def _when(self, autopilot_usec: int, now_ns: int) -> int | None:
        time_ns = self._clock.to_bridge(1000 * autopilot_usec)
        if time_ns is None or not -_LONGEST_LEAD_NS < now_ns - time_ns < _LONGEST_DELAY_NS:
            return None
        return time_ns
