"""Arrays and numbers as the messages of input.proto."""

import re
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from otolith.v1 import geometry_pb2, input_pb2, pipeline_pb2

_SUBSAMPLED: Final = ("nv12", "nv21", "i420", "yv12", "yuv420")


def raw_image(pixels: NDArray[Any], encoding: str | None) -> input_pb2.RawImage:
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise ValueError(f"pixels must be uint8 or uint16, not {pixels.dtype}")
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(f"an image is (height, width[, channels]), not {pixels.shape}")
    encoding = encoding or _grey_encoding(pixels)
    if pixels.itemsize == 2 and not re.fullmatch("mono16|16UC1|bayer_.*16", encoding):
        # The server tracks in 8 bits anyway, and this halves the message.
        pixels = (pixels >> 8).astype(np.uint8)
        encoding = encoding.replace("16", "8")

    height, width = pixels.shape[:2]
    data = pixels.astype(pixels.dtype.newbyteorder("<"), copy=False).tobytes()
    step = len(data) // height
    if encoding.lower() in _SUBSAMPLED and pixels.ndim == 2:
        height = 2 * height // 3  # As OpenCV has them, the rows of colour are below the grey ones.
    return input_pb2.RawImage(width=width, height=height, encoding=encoding, step=step, data=data)


def imu_sample(
    timestamp_ns: int, angular_velocity_radps: ArrayLike, acceleration_mps2: ArrayLike
) -> pipeline_pb2.ImuSample:
    return pipeline_pb2.ImuSample(
        timestamp_ns=timestamp_ns,
        angular_velocity_radps=_vector(angular_velocity_radps, "angular_velocity_radps"),
        acceleration_mps2=_vector(acceleration_mps2, "acceleration_mps2"),
    )


def set_position(fix: pipeline_pb2.Fix, position: ArrayLike, sigma_m: ArrayLike | None) -> None:
    place = fix.position
    place.latitude_deg, place.longitude_deg, place.height_m = _numbers(position, 3, "position")
    fix.position_sigma_m.CopyFrom(_sigma(sigma_m, "position"))


def set_attitude(fix: pipeline_pb2.Fix, xyzw: ArrayLike, sigma_rad: ArrayLike) -> None:
    q = fix.attitude
    q.x, q.y, q.z, q.w = _numbers(xyzw, 4, "attitude_xyzw")
    fix.attitude_sigma_rad.CopyFrom(_sigma(sigma_rad, "attitude"))


def set_velocity(fix: pipeline_pb2.Fix, velocity: ArrayLike, sigma_mps: ArrayLike | None) -> None:
    fix.velocity_mps.CopyFrom(_vector(velocity, "velocity_mps"))
    fix.velocity_sigma_mps.CopyFrom(_sigma(sigma_mps, "velocity"))


def _grey_encoding(pixels: NDArray[Any]) -> str:
    if pixels.ndim == 3 and pixels.shape[2] != 1:
        # OpenCV has blue first and most other libraries red, so any default would be a trap.
        raise ValueError("name the order of a colour image, such as encoding='bgr8' or 'rgb8'")
    return "mono8" if pixels.itemsize == 1 else "mono16"


def _numbers(values: ArrayLike, count: int, name: str) -> list[float]:
    array = np.asarray(values, dtype=np.float64)
    if array.shape != (count,):
        raise ValueError(f"{name} must be {count} numbers, and has the shape {array.shape}")
    return [float(number) for number in array]


def _vector(values: ArrayLike, name: str) -> geometry_pb2.Vector3:
    x, y, z = _numbers(values, 3, name)
    return geometry_pb2.Vector3(x=x, y=y, z=z)


def _sigma(values: ArrayLike | None, quantity: str) -> geometry_pb2.Vector3:
    if values is None:
        raise ValueError(f"a {quantity} needs its sigma")
    per_axis = np.full(3, values) if np.ndim(values) == 0 else values
    return _vector(per_axis, f"the {quantity}'s sigma")
