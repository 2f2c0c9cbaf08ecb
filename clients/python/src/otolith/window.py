"""A snapshot of the sliding window. window.proto gives each field's meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from otolith._open_enum import OpenEnum
from otolith.geometry import Array, Pose, vector_from_proto
from otolith.v1 import calibration_pb2, window_pb2
from otolith.variables import VariableKey


@dataclass(frozen=True, eq=False)
class Frame:
    id: int
    timestamp_ns: int
    keyframe: bool
    world_from_body: Pose
    velocity_mps: Array | None
    """None once it is marginalized."""

    @classmethod
    def from_proto(cls, frame: window_pb2.WindowFrame) -> Frame:
        has_velocity = frame.HasField("velocity_mps")
        return cls(
            id=frame.id,
            timestamp_ns=frame.timestamp_ns,
            keyframe=frame.keyframe,
            world_from_body=Pose.from_proto(frame.world_from_body),
            velocity_mps=vector_from_proto(frame.velocity_mps) if has_velocity else None,
        )


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Arrays with a row for each landmark."""

    ids: NDArray[np.uint64]
    host_frame_ids: NDArray[np.uint64]
    positions: Array
    """(n, 3), in the world frame. NaN for a landmark at infinity."""
    inverse_distances_per_m: Array
    observations: NDArray[np.uint32]
    host_cameras: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))
    """The camera of the host frame from which the distance counts, by its place in the rig."""

    @classmethod
    def from_proto(cls, landmarks: Sequence[window_pb2.WindowLandmark]) -> Landmarks:
        positions = np.full((len(landmarks), 3), np.nan)
        for row, landmark in enumerate(landmarks):
            if landmark.HasField("position"):
                positions[row] = vector_from_proto(landmark.position)
        return cls(
            ids=np.array([each.id for each in landmarks], dtype=np.uint64),
            host_frame_ids=np.array([each.host_frame_id for each in landmarks], dtype=np.uint64),
            positions=positions,
            inverse_distances_per_m=np.array([each.inverse_distance_per_m for each in landmarks]),
            observations=np.array([each.observations for each in landmarks], dtype=np.uint32),
            host_cameras=np.array([each.host_camera for each in landmarks], dtype=np.uint32),
        )

    def __len__(self) -> int:
        return len(self.ids)


class FactorKind(OpenEnum):
    PRIOR = window_pb2.WindowFactor.KIND_PRIOR
    IMU = window_pb2.WindowFactor.KIND_IMU
    REPROJECTION = window_pb2.WindowFactor.KIND_REPROJECTION
    MOTION = window_pb2.WindowFactor.KIND_MOTION
    GNSS = window_pb2.WindowFactor.KIND_GNSS
    INS = window_pb2.WindowFactor.KIND_INS
    REST = window_pb2.WindowFactor.KIND_REST
    DISTANCE = window_pb2.WindowFactor.KIND_DISTANCE
    WHEEL = window_pb2.WindowFactor.KIND_WHEEL


@dataclass(frozen=True)
class Factor:
    kind: FactorKind
    variables: tuple[VariableKey, ...]
    cost: float
    """Half the squared whitened residual, after the robust loss."""

    @classmethod
    def from_proto(cls, factor: window_pb2.WindowFactor) -> Factor:
        variables = tuple(map(VariableKey.from_proto, factor.variables))
        return cls(FactorKind(factor.kind), variables, factor.cost)


@dataclass(frozen=True, eq=False)
class Window:
    frames: tuple[Frame, ...]
    """Oldest first."""
    landmarks: Landmarks
    factors: tuple[Factor, ...]
    prior_variables: tuple[VariableKey, ...]
    prior_dimension: int
    total_cost: float
    calibration: calibration_pb2.Calibration
    enu_from_world: Pose | None
    """None until the georeference has joined the window."""

    @classmethod
    def from_proto(cls, window: window_pb2.WindowSnapshot) -> Window:
        georeferenced = window.HasField("enu_from_world")
        return cls(
            frames=tuple(map(Frame.from_proto, window.frames)),
            landmarks=Landmarks.from_proto(window.landmarks),
            factors=tuple(map(Factor.from_proto, window.factors)),
            prior_variables=tuple(map(VariableKey.from_proto, window.prior_variables)),
            prior_dimension=window.prior_dimension,
            total_cost=window.total_cost,
            calibration=window.calibration,
            enu_from_world=Pose.from_proto(window.enu_from_world) if georeferenced else None,
        )
