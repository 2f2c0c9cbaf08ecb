"""A mapper's map as arrays. map.proto gives each field's meaning."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from otolith.geometry import Array, Pose
from otolith.v1 import geometry_pb2, map_pb2


def _rows(vectors: Iterable[geometry_pb2.Vector3]) -> Array:
    return np.array([(each.x, each.y, each.z) for each in vectors], dtype=np.float64).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Poses:
    """Arrays with a row for each pose. An index gives a Pose."""

    positions: Array
    """(n, 3), in metres."""
    quaternions_xyzw: Array
    """(n, 4)."""

    @classmethod
    def from_proto(cls, poses: Sequence[geometry_pb2.Pose]) -> Poses:
        quaternions = [(q.x, q.y, q.z, q.w) for q in (each.orientation for each in poses)]
        return cls(
            _rows(each.position for each in poses),
            np.array(quaternions, dtype=np.float64).reshape(-1, 4),
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, row: int) -> Pose:
        return Pose(self.positions[row], self.quaternions_xyzw[row])


@dataclass(frozen=True, eq=False)
class MapKeyframes:
    """Arrays with a row for each keyframe, in increasing id."""

    ids: NDArray[np.uint64]
    timestamps_ns: NDArray[np.int64]
    """On the clock of the run that made each."""
    map_from_body: Poses
    stretches: NDArray[np.uint32]
    """0 for the map itself. Any other is a stretch apart, whose poses are in a frame of its own."""
    of_this_run: NDArray[np.bool_]

    @classmethod
    def from_proto(cls, keyframes: Sequence[map_pb2.MapKeyframe]) -> MapKeyframes:
        return cls(
            ids=np.array([each.id for each in keyframes], dtype=np.uint64),
            timestamps_ns=np.array([each.timestamp_ns for each in keyframes], dtype=np.int64),
            map_from_body=Poses.from_proto([each.map_from_body for each in keyframes]),
            stretches=np.array([each.stretch for each in keyframes], dtype=np.uint32),
            of_this_run=np.array([each.of_this_run for each in keyframes], dtype=np.bool_),
        )

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class MapLoops:
    """Arrays with a row for each frame of this run that showed a known place, oldest first."""

    timestamps_ns: NDArray[np.int64]
    recognized_timestamps_ns: NDArray[np.int64]
    """Of the keyframe that was recognized, on the clock of the run that made it."""
    map_from_body: Poses
    map_from_recognized: Poses
    matches: NDArray[np.uint32]
    stretches: NDArray[np.uint32]

    @classmethod
    def from_proto(cls, loops: Sequence[map_pb2.MapLoop]) -> MapLoops:
        recognized_ns = [each.recognized_timestamp_ns for each in loops]
        return cls(
            timestamps_ns=np.array([each.timestamp_ns for each in loops], dtype=np.int64),
            recognized_timestamps_ns=np.array(recognized_ns, dtype=np.int64),
            map_from_body=Poses.from_proto([each.map_from_body for each in loops]),
            map_from_recognized=Poses.from_proto([each.map_from_recognized for each in loops]),
            matches=np.array([each.matches for each in loops], dtype=np.uint32),
            stretches=np.array([each.stretch for each in loops], dtype=np.uint32),
        )

    def __len__(self) -> int:
        return len(self.timestamps_ns)


@dataclass(frozen=True, eq=False)
class MapPath:
    """Arrays with a row for each of at most 4000 frames of this run, oldest first."""

    timestamps_ns: NDArray[np.int64]
    before: Array
    """(n, 3), by the odometry alone, from where its epoch began in the map."""
    after: Array
    """(n, 3), as last optimized."""
    stretches: NDArray[np.uint32]

    @classmethod
    def from_proto(cls, path: Sequence[map_pb2.MapPathPoint]) -> MapPath:
        return cls(
            timestamps_ns=np.array([each.timestamp_ns for each in path], dtype=np.int64),
            before=_rows(each.before for each in path),
            after=_rows(each.after for each in path),
            stretches=np.array([each.stretch for each in path], dtype=np.uint32),
        )

    def __len__(self) -> int:
        return len(self.timestamps_ns)


@dataclass(frozen=True, eq=False)
class Map:
    status: map_pb2.MapStatus
    keyframes: MapKeyframes
    loops: MapLoops
    path: MapPath
    landmarks: Array
    """(n, 3), in the map's frame. They are thinned out to at most 50000."""

    @classmethod
    def from_proto(cls, message: map_pb2.Map) -> Map:
        return cls(
            status=message.status,
            keyframes=MapKeyframes.from_proto(message.keyframes),
            loops=MapLoops.from_proto(message.loops),
            path=MapPath.from_proto(message.path),
            landmarks=np.array(message.landmarks, dtype=np.float64).reshape(-1, 3),
        )
