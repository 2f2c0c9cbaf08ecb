"""The names of the estimator's variables."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from otolith.v1 import window_pb2


class VariableKind(IntEnum):
    """window.proto says what each one is, and what its id counts."""

    POSE = window_pb2.VariableKey.KIND_POSE
    VELOCITY = window_pb2.VariableKey.KIND_VELOCITY
    BIASES = window_pb2.VariableKey.KIND_BIASES
    EXTRINSICS = window_pb2.VariableKey.KIND_EXTRINSICS
    LANDMARK = window_pb2.VariableKey.KIND_LANDMARK
    TIME_OFFSET = window_pb2.VariableKey.KIND_TIME_OFFSET
    GEOREFERENCE = window_pb2.VariableKey.KIND_GEOREFERENCE

    @property
    def dimension(self) -> int:
        """Of the tangent: the number of columns that such a variable has in a Jacobian."""
        match self:
            case VariableKind.TIME_OFFSET:
                return 1
            case VariableKind.VELOCITY | VariableKind.LANDMARK:
                return 3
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
