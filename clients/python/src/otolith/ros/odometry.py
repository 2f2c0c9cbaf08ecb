"""A state as nav_msgs/Odometry and tf have it, by REP 103 and REP 105."""

from typing import NamedTuple

import numpy as np

from otolith.geometry import Array, Pose, cross_matrix
from otolith.state import MapPose, State

_POSITION, _ATTITUDE, _VELOCITY, _GYRO_BIAS = (slice(i, i + 3) for i in range(0, 12, 3))


class BaseOdometry(NamedTuple):
    odom_from_base: Pose
    pose_covariance: Array
    """(6, 6), of position and of rotation about fixed axes, both in the odom frame."""
    twist: Array
    """(6,), the velocity of the base's origin and the turn rate, both in the base's frame."""
    twist_covariance: Array
    """(6, 6)."""


def base_pose(
    world_from_body: Array, covariance: Array, body_from_base: Array, frame_from_world: Array
) -> tuple[Pose, Array]:
    """frame_from_base, and the (6, 6) covariance of the body's pose as ROS has it for the base."""
    frame_from_body = frame_from_world @ world_from_body
    # The body's attitude error is in its own frame, and swings the base about it.
    jacobian = np.zeros((6, 6))
    jacobian[:3, _POSITION] = frame_from_world[:3, :3]
    jacobian[3:, _ATTITUDE] = frame_from_body[:3, :3]
    jacobian[:3, _ATTITUDE] = -frame_from_body[:3, :3] @ cross_matrix(body_from_base[:3, 3])
    return pose_of(frame_from_body @ body_from_base), jacobian @ covariance @ jacobian.T


def base_odometry(
    state: State, body_from_base: Array, odom_from_world: Array, gyro_variance: float = 0.0
) -> BaseOdometry:
    """The transforms are (4, 4). `gyro_variance` is that of one sample's noise, in (rad/s)^2."""
    world_from_body = state.world_from_body.matrix
    rotation, lever = world_from_body[:3, :3], cross_matrix(body_from_base[:3, 3])
    to_base = body_from_base[:3, :3].T
    velocity, turn_rate = rotation.T @ state.velocity_mps, state.angular_velocity_radps

    twist = np.zeros((6, 15))
    twist[:3, _ATTITUDE] = to_base @ cross_matrix(velocity)
    twist[:3, _VELOCITY] = to_base @ rotation.T
    twist[:3, _GYRO_BIAS] = to_base @ lever
    twist[3:, _GYRO_BIAS] = -to_base
    by_noise = twist[:, _GYRO_BIAS]  # Noise enters the turn rate just as the bias does.

    return BaseOdometry(
        *base_pose(world_from_body, state.covariance[:6, :6], body_from_base, odom_from_world),
        np.concatenate([to_base @ (velocity - lever @ turn_rate), to_base @ turn_rate]),
        twist @ state.covariance @ twist.T + gyro_variance * by_noise @ by_noise.T,
    )


class BaseInMap(NamedTuple):
    map_from_base: Pose
    covariance: Array
    """(6, 6), of position and of rotation about fixed axes, both in the map frame."""
    map_from_odom: Pose
    """What takes the odometry's pose of the base to `map_from_base`."""


def base_in_map(located: MapPose, body_from_base: Array, odom_from_base: Pose) -> BaseInMap:
    pose, covariance = base_pose(
        located.map_from_body.matrix, located.covariance, body_from_base, np.eye(4)
    )
    return BaseInMap(pose, covariance, pose_of(pose.matrix @ np.linalg.inv(odom_from_base.matrix)))


def origin_at(world_from_base: Array) -> Array:
    """odom_from_world for a level frame in which the base is at the origin, and heads along x."""
    yaw = np.arctan2(world_from_base[1, 0], world_from_base[0, 0])
    odom_from_world = np.eye(4)
    odom_from_world[:2, :2] = [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]
    odom_from_world[:3, 3] = -odom_from_world[:3, :3] @ world_from_base[:3, 3]
    return odom_from_world


def pose_of(matrix: Array) -> Pose:
    """Of a rigid (4, 4) transform."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix[:3, :3].tolist()
    # This is 4 q q^T. The row with the largest diagonal entry is the furthest from zero.
    products = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = products[products.diagonal().argmax()]
    return Pose(matrix[:3, 3], row / np.copysign(np.linalg.norm(row), row[3]))
