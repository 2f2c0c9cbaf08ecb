"""The names of the estimator's variables."""

from __future__ import annotations

from typing import NamedTuple

from otolith._open_enum import OpenEnum
from otolith.v1 import window_pb2


class VariableKind(OpenEnum):
    """window.proto says what each one is, and what its id counts."""

    POSE = window_pb2.VariableKey.KIND_POSE
    VELOCITY = window_pb2.VariableKey.KIND_VELOCITY
    BIASES = window_pb2.VariableKey.KIND_BIASES
    EXTRINSICS = window_pb2.VariableKey.KIND_EXTRINSICS
    LANDMARK = window_pb2.VariableKey.KIND_LANDMARK
    TIME_OFFSET = window_pb2.VariableKey.KIND_TIME_OFFSET
    GEOREFERENCE = window_pb2.VariableKey.KIND_GEOREFERENCE
    WHEEL_SCALE = window_pb2.VariableKey.KIND_WHEEL_SCALE
    CLOCK_DRIFT = window_pb2.VariableKey.KIND_CLOCK_DRIFT
    READOUT = window_pb2.VariableKey.KIND_READOUT
    LENS = window_pb2.VariableKey.KIND_LENS
    IMU_AXES = window_pb2.VariableKey.KIND_IMU_AXES
    BASELINE = window_pb2.VariableKey.KIND_BASELINE

    @property
    def dimension(self) -> int:
        """Of the tangent: the number of columns that such a variable has in a Jacobian.

        Raises ValueError for a kind that is not `known`. PriorVariable.dimension serves for all.
        """
        if not self.known:
            raise ValueError(f"this package does not know the size of kind {self.value}")
        match self:
            case VariableKind.TIME_OFFSET | VariableKind.CLOCK_DRIFT:
                return 1
            case VariableKind.READOUT | VariableKind.BASELINE:
                return 1
            case VariableKind.WHEEL_SCALE:
                return 2
            case VariableKind.VELOCITY | VariableKind.LANDMARK:
                return 3
            case VariableKind.IMU_AXES:
                return 9
            case _:
                return 6


class VariableKey(NamedTuple):
    """The lasting name of a variable."""

    kind: VariableKind
    id: int

    @classmethod
    def from_proto(cls, key: window_pb2.VariableKey) -> VariableKey:
        return cls(VariableKind(key.kind), key.id)

    def to_proto(self) -> window_pb2.VariableKey:
        kind = window_pb2.VariableKey.Kind.ValueType(self.kind)
        return window_pb2.VariableKey(kind=kind, id=self.id)

    def __str__(self) -> str:
        return f"{self.kind.name.lower().replace('_', ' ')} {self.id}"
