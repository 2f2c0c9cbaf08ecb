"""The estimate at one instant. state.proto gives each field's frame and meaning."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from otolith.geometry import Array, Geodetic, Pose, matrix_from_proto, vector_from_proto
from otolith.v1 import map_pb2, state_pb2, status_pb2


class Phase(IntEnum):
    """What the estimator is doing. Compare it with the `phase` of a status."""

    UNSPECIFIED = status_pb2.PHASE_UNSPECIFIED
    WAITING = status_pb2.PHASE_WAITING
    INITIALIZING = status_pb2.PHASE_INITIALIZING
    TRACKING = status_pb2.PHASE_TRACKING
    FINISHED = status_pb2.PHASE_FINISHED
    FAILED = status_pb2.PHASE_FAILED
    LOST = status_pb2.PHASE_LOST


class Health(IntEnum):
    """How far a state can be trusted."""

    UNSPECIFIED = state_pb2.HEALTH_UNSPECIFIED
    GOOD = state_pb2.HEALTH_GOOD
    COASTING = state_pb2.HEALTH_COASTING
    LOST = state_pb2.HEALTH_LOST


@dataclass(frozen=True, eq=False)
class GlobalPose:
    """Where the body is on the Earth. Unlike the local pose, it may jump at a fix."""

    enu_from_body: Pose
    enu_from_world: Pose
    position: Geodetic | None
    """None until a fix has had a position, as is the origin."""
    enu_origin: Geodetic | None
    covariance: Array
    """(6, 6), of position (ENU) and attitude (body frame)."""

    @classmethod
    def from_proto(cls, pose: state_pb2.GlobalPose) -> GlobalPose:
        placed = pose.HasField("position")
        return cls(
            enu_from_body=Pose.from_proto(pose.enu_from_body),
            enu_from_world=Pose.from_proto(pose.enu_from_world),
            position=Geodetic.from_proto(pose.position) if placed else None,
            enu_origin=Geodetic.from_proto(pose.enu_origin) if placed else None,
            covariance=matrix_from_proto(pose.covariance, 6),
        )


@dataclass(frozen=True, eq=False)
class MapPose:
    """Where the body is in the map. Unlike the local pose, it jumps when a place is recognized."""

    map_from_body: Pose
    map_from_world: Pose
    covariance: Array
    """(6, 6), of position (map frame) and attitude (body frame), from the last recognized place."""

    @classmethod
    def from_proto(cls, pose: map_pb2.MapPose) -> MapPose:
        return cls(
            map_from_body=Pose.from_proto(pose.map_from_body),
            map_from_world=Pose.from_proto(pose.map_from_world),
            covariance=matrix_from_proto(pose.covariance, 6),
        )


@dataclass(frozen=True, eq=False)
class State:
    """Where the body is and how it moves. The world frame has z up."""

    timestamp_ns: int
    world_from_body: Pose
    velocity_mps: Array
    """In the world frame."""
    angular_velocity_radps: Array
    """In the body frame, with the bias removed."""
    gyro_bias_radps: Array
    accel_bias_mps2: Array
    covariance: Array
    """(15, 15), of position, attitude (body frame), velocity, gyro bias and accelerometer bias."""
    frame_timestamp_ns: int
    """Of the newest camera frame that the state rests on."""
    skipped: int
    """In a stream: how many states before this one were missed by reading too slowly."""
    epoch: int
    """The number of resets and losses so far."""
    health: Health
    global_pose: GlobalPose | None
    """None without fixes, and until they have shown the heading."""
    frame_stamp_ns: int = 0
    """The stamp that the source gave that camera frame, on the cameras' clock."""
    map: MapPose | None = None
    """None without a mapper, and while the robot is not located in the map."""

    @classmethod
    def from_proto(cls, state: state_pb2.State) -> State:
        global_pose = getattr(state, "global")  # The field's name is a keyword.
        return cls(
            timestamp_ns=state.timestamp_ns,
            world_from_body=Pose.from_proto(state.world_from_body),
            velocity_mps=vector_from_proto(state.velocity_mps),
            angular_velocity_radps=vector_from_proto(state.angular_velocity_radps),
            gyro_bias_radps=vector_from_proto(state.gyro_bias_radps),
            accel_bias_mps2=vector_from_proto(state.accel_bias_mps2),
            covariance=matrix_from_proto(state.covariance, 15),
            frame_timestamp_ns=state.frame_timestamp_ns,
            skipped=state.skipped,
            epoch=state.epoch,
            health=Health(state.health),
            global_pose=GlobalPose.from_proto(global_pose) if state.HasField("global") else None,
            frame_stamp_ns=state.frame_stamp_ns,
            map=MapPose.from_proto(state.map) if state.HasField("map") else None,
        )
