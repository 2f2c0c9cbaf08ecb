"""A state of Otolith's body as the motion of the vehicle, in MAVLink's frames."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from otolith.geometry import Array, cross_matrix
from otolith.mavlink.mounting import Mounting, from_euler, parse_axes
from otolith.ros.odometry import base_odometry
from otolith.state import State

_GYRO_BIAS: Final = slice(9, 12)

# Within about 25 degrees of upside down, the smallest rotation that levels a body says little.
_UPSIDE_DOWN_COSINE: Final = -0.9
# With the nose straight up, roll and yaw are one. This keeps their variances finite.
_LEAST_PITCH_COSINE: Final = 1e-3


@dataclass(frozen=True, eq=False)
class Odometry:
    position_m: Array
    """In LOCAL_FRD."""
    euler_rad: tuple[float, float, float]
    """Roll, pitch and yaw."""
    velocity_mps: Array
    """In BODY_FRD, as are the rates."""
    rates_radps: Array
    pose_covariance: Array
    """(6, 6), of the position and the Euler angles."""
    twist_covariance: Array
    """(6, 6), of the velocity and the rates."""

    @property
    def quaternion_wxyz(self) -> list[float]:
        (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in self.euler_rad)
        return [
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        ]


def local_frame(mounting: Mounting, first: State) -> Array:
    """The rotation local_from_world, whose x is where the vehicle pointed when Otolith began.

    That follows from the mounting, so a bridge that starts again in flight keeps the frame. Only
    for a body that is upside down does it take the heading of its own first state.
    """
    forward, _, down = mounting.vehicle_from_body
    if not first.covariance[_GYRO_BIAS, _GYRO_BIAS].any():
        # Without an IMU, the camera began upright and looking along the world's x.
        world_from_body = from_euler(math.pi, 0, 0) @ parse_axes("rdf")
    elif -down[2] > _UPSIDE_DOWN_COSINE:
        axis = cross_matrix(cross_matrix(-down) @ np.array([0.0, 0.0, 1.0]))
        world_from_body = np.eye(3) + axis + axis @ axis / (1 - down[2])
    else:
        world_from_body = first.world_from_body.rotation
    x, y, _ = world_from_body @ forward
    return from_euler(math.pi, 0, math.atan2(y, x)).T


def to_odometry(state: State, mounting: Mounting, local_from_world: Array) -> Odometry:
    body_from_vehicle = np.eye(4)
    body_from_vehicle[:3, :3] = mounting.vehicle_from_body.T
    body_from_vehicle[:3, 3] = -mounting.vehicle_from_body.T @ mounting.offset_m
    to_local = np.eye(4)
    to_local[:3, :3] = local_from_world
    vehicle = base_odometry(state, body_from_vehicle, to_local)

    attitude = local_from_world @ state.world_from_body.rotation @ body_from_vehicle[:3, :3]
    euler = _to_euler(attitude)
    to_angles = np.eye(6)  # From a turn about the local frame's axes.
    to_angles[3:, 3:] = _euler_from_turn(*euler[:2]) @ attitude.T
    return Odometry(
        position_m=vehicle.odom_from_base.position,
        euler_rad=euler,
        velocity_mps=vehicle.twist[:3],
        rates_radps=vehicle.twist[3:],
        pose_covariance=to_angles @ vehicle.pose_covariance @ to_angles.T,
        twist_covariance=vehicle.twist_covariance,
    )


def _to_euler(rotation: Array) -> tuple[float, float, float]:
    yaw = math.atan2(rotation[1, 0], rotation[0, 0])
    # Taking the others from what the yaw leaves is right even with the nose straight up.
    rest = from_euler(0, 0, -yaw) @ rotation
    return math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw


def _euler_from_turn(roll: float, pitch: float) -> Array:
    """How roll, pitch and yaw change with a small turn about the vehicle's own axes."""
    cr, sr = math.cos(roll), math.sin(roll)
    cp, sp = max(math.cos(pitch), _LEAST_PITCH_COSINE), math.sin(pitch)
    return np.array([[1, sr * sp / cp, cr * sp / cp], [0, cr, -sr], [0, sr / cp, cr / cp]])
