"""ROS messages as the messages of input.proto. Values pass bit for bit."""

# The library makes its message classes at run time, so they have no static types.
# ruff: noqa: ANN401

import math
from typing import Any, Final

from otolith.bag.roles import Role
from otolith.v1.geometry_pb2 import Vector3
from otolith.v1.input_pb2 import SensorMessage
from otolith.v1.pipeline_pb2 import WheelSample

# East, north and up, where the receiver states none. Wide enough for one without corrections.
DEFAULT_FIX_SIGMA_M: Final = (5.0, 5.0, 10.0)

# In (m/s)^2 or (rad/s)^2. Drivers mark what they do not measure with a variance of 1e3 or more.
_UNMEASURED_VARIANCE: Final = 100.0

_STATUS_NO_FIX: Final = -1
_COVARIANCE_TYPE_UNKNOWN: Final = 0


def stamp_of(ros: Any) -> int:
    return int(ros.header.stamp.sec) * 10**9 + int(ros.header.stamp.nanosec)


def convert(ros: Any, role: Role) -> SensorMessage:
    """Raises ValueError for a message that is to be skipped."""
    if role.is_camera:
        return _image(ros, role.camera)
    return {Role.WHEEL: _wheel, Role.GNSS: _fix}.get(role, _imu)(ros)


def skipped(role: Role, reason: str) -> SensorMessage:
    if role.is_camera:
        return SensorMessage(skipped_image=reason)
    return SensorMessage(skipped_row=reason)


def has_fix(ros: Any) -> bool:
    # Some drivers leave the status alone, and write zeros or NaN until they have a position.
    return (
        ros.status.status != _STATUS_NO_FIX
        and all(map(math.isfinite, (ros.latitude, ros.longitude)))
        and (ros.latitude, ros.longitude) != (0, 0)
    )


def stated_variances(ros: Any) -> list[float | None]:
    """Of a fix, east, north and up. None for one that is unknown."""
    known = ros.position_covariance_type != _COVARIANCE_TYPE_UNKNOWN
    diagonal = ros.position_covariance[::4]
    return [float(each) if known and 0 < each < math.inf else None for each in diagonal]


def lacks_variance(ros: Any) -> bool:
    """Whether a default stands in for the variance of something that a fix measures."""
    return None in stated_variances(ros)[: 3 if math.isfinite(ros.altitude) else 2]


def _image(ros: Any, camera: int) -> SensorMessage:
    message = SensorMessage()
    image = message.image
    image.timestamp_ns = stamp_of(ros)
    image.camera = camera
    if hasattr(ros, "encoding"):
        image.raw.width = ros.width
        image.raw.height = ros.height
        image.raw.encoding = ros.encoding
        image.raw.step = ros.step
        image.raw.big_endian = bool(ros.is_bigendian)
        image.raw.data = ros.data.tobytes()
    else:
        image.compressed = ros.data.tobytes()
    return message


def _imu(ros: Any) -> SensorMessage:
    message = SensorMessage()
    message.imu.samples.add(
        timestamp_ns=stamp_of(ros),
        angular_velocity_radps=_vector(ros.angular_velocity),
        acceleration_mps2=_vector(ros.linear_acceleration),
    )
    return message


def _fix(ros: Any) -> SensorMessage:
    message = SensorMessage()
    fix = message.fix
    fix.timestamp_ns = stamp_of(ros)
    fix.position.latitude_deg = ros.latitude
    fix.position.longitude_deg = ros.longitude
    # Without an altitude it is a horizontal fix.
    fix.position.height_m = ros.altitude if math.isfinite(ros.altitude) else math.nan
    sigma = fix.position_sigma_m
    sigma.x, sigma.y, sigma.z = (
        default if variance is None else math.sqrt(variance)
        for variance, default in zip(stated_variances(ros), DEFAULT_FIX_SIGMA_M, strict=True)
    )
    return message


def _wheel(ros: Any) -> SensorMessage:
    has_covariance = hasattr(ros.twist, "covariance")
    twist = ros.twist.twist if has_covariance else ros.twist
    variances = ros.twist.covariance[::7] if has_covariance else [0.0] * 6

    def if_measured(value: float, variance: float) -> float | None:
        # A twist cannot leave a number out, so drivers write 0 or mark its variance.
        return None if value == 0 or variance < 0 or variance >= _UNMEASURED_VARIANCE else value

    sample = WheelSample(
        timestamp_ns=stamp_of(ros),
        vx_mps=twist.linear.x,
        vy_mps=if_measured(twist.linear.y, variances[1]),
        vz_mps=if_measured(twist.linear.z, variances[2]),
        wz_radps=if_measured(twist.angular.z, variances[5]),
    )
    if not all(map(math.isfinite, (sample.vx_mps, sample.vy_mps, sample.vz_mps, sample.wz_radps))):
        raise ValueError("its twist is not finite")
    return SensorMessage(wheel=sample)


def _vector(ros: Any) -> Vector3:
    return Vector3(x=ros.x, y=ros.y, z=ros.z)
