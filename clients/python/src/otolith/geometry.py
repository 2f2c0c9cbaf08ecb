"""Vectors, poses and places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from otolith.v1 import geometry_pb2

Array: TypeAlias = NDArray[np.float64]


def vector_from_proto(vector: geometry_pb2.Vector3) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def matrix_from_proto(numbers: Sequence[float], size: int) -> Array:
    """A square matrix from its rows. It is all NaN if the server gave none."""
    if not numbers:
        return np.full((size, size), np.nan)
    return np.array(numbers, dtype=np.float64).reshape(size, size)


def cross_matrix(vector: Array) -> Array:
    """The (3, 3) matrix that takes another vector to its cross product with this one."""
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


@dataclass(frozen=True, eq=False)
class Pose:
    """A rigid transform. One named a_from_b maps p in frame b to rotation @ p + position."""

    position: Array
    """(3,), in metres."""
    quaternion_xyzw: Array
    """(4,), Hamilton, in the order of trajectory.tum, ROS and SciPy."""

    @classmethod
    def from_proto(cls, pose: geometry_pb2.Pose) -> Pose:
        q = pose.orientation
        return cls(vector_from_proto(pose.position), np.array([q.x, q.y, q.z, q.w]))

    @property
    def rotation(self) -> Array:
        """(3, 3)."""
        x, y, z, w = self.quaternion_xyzw
        cross = cross_matrix(np.array([x, y, z]))
        rotation: Array = np.eye(3) + 2 * w * cross + 2 * cross @ cross
        return rotation

    @property
    def matrix(self) -> Array:
        """(4, 4), homogeneous, so that a_from_b.matrix @ b_from_c.matrix is a_from_c."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.rotation
        matrix[:3, 3] = self.position
        return matrix


class Geodetic(NamedTuple):
    """A place on the WGS 84 ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    height_m: float
    """Above the ellipsoid, not the sea."""

    @classmethod
    def from_proto(cls, place: geometry_pb2.Geodetic) -> Geodetic:
        return cls(place.latitude_deg, place.longitude_deg, place.height_m)
