"""The marginalization prior, and the file that holds it. docs/prior.md describes both."""

from __future__ import annotations

import copy
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np
from google.protobuf.message import DecodeError

from otolith._rpc import MAX_MESSAGE_BYTES
from otolith.errors import PriorFileError
from otolith.geometry import Array
from otolith.state import State
from otolith.v1 import prior_pb2
from otolith.variables import VariableKey

FORMAT_VERSION: Final = 3


@dataclass(eq=False)
class PriorVariable:
    key: VariableKey
    linearization_point: Array
    """x0. For a rigid transform: x, y, z, qx, qy, qz, qw."""
    timestamp_ns: int = 0
    """Of the variable's frame. 0 if it has none."""

    @property
    def dimension(self) -> int:
        """The number of its columns in J. For a kind that is not known, x0 tells."""
        if self.key.kind.known:
            return self.key.kind.dimension
        point = self.linearization_point
        is_rigid = len(point) == 7 and np.isclose(np.linalg.norm(point[3:]), 1)
        return 6 if is_rigid else len(point)

    @classmethod
    def from_proto(cls, variable: prior_pb2.PriorVariable) -> PriorVariable:
        point = np.array(variable.linearization_point, dtype=np.float64)
        return cls(VariableKey.from_proto(variable.key), point, variable.timestamp_ns)

    def to_proto(self) -> prior_pb2.PriorVariable:
        return prior_pb2.PriorVariable(
            key=self.key.to_proto(),
            linearization_point=self.linearization_point.tolist(),
            timestamp_ns=self.timestamp_ns,
        )


@dataclass(eq=False, repr=False)
class Prior:
    """The cost 1/2 |r + J (x - x0)|^2, with the difference taken on the manifold.

    Change the fields in place, or assign new ones. Whether the numbers make a sound prior is for
    the estimator to judge, on import.
    """

    variables: list[PriorVariable]
    """In the order of J's columns."""
    jacobian: Array
    """J, (rows, columns)."""
    residual: Array
    """r, (rows,)."""
    file: prior_pb2.PriorFile
    """All else that the file holds. The fields above replace their counterparts in it on saving."""

    @classmethod
    def from_proto(cls, file: prior_pb2.PriorFile) -> Prior:
        _check_envelope(file)
        stored = file.prior
        try:
            prior = cls(
                variables=list(map(PriorVariable.from_proto, stored.variables)),
                jacobian=np.array(stored.jacobian).reshape(stored.rows, stored.columns),
                residual=np.array(stored.residual),
                file=file,
            )
            prior._check_shapes()
        except ValueError as error:
            raise PriorFileError(f"the prior is inconsistent: {error}") from None
        return prior

    @classmethod
    def from_bytes(cls, data: bytes) -> Prior:
        try:
            return cls.from_proto(prior_pb2.PriorFile.FromString(data))
        except DecodeError:
            raise PriorFileError("not a prior file, or one that is truncated or damaged") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Prior:
        if Path(path).stat().st_size > MAX_MESSAGE_BYTES:
            raise PriorFileError(f"{path}: larger than the 32 MiB that a prior file may have")
        try:
            return cls.from_bytes(Path(path).read_bytes())
        except PriorFileError as error:
            raise PriorFileError(f"{path}: {error}") from None

    @property
    def state(self) -> State:
        """The newest frame's state at the export."""
        return State.from_proto(self.file.state)

    @property
    def resumable(self) -> bool:
        return self.file.HasField("window")

    @property
    def information(self) -> Array:
        """J^T J, (columns, columns). It is singular where the prior says nothing."""
        return self.jacobian.T @ self.jacobian

    def columns(self, key: VariableKey) -> slice:
        """The variable's columns in J. Raises KeyError if the prior does not hold it."""
        start = 0
        for variable in self.variables:
            stop = start + variable.dimension
            if variable.key == key:
                return slice(start, stop)
            start = stop
        raise KeyError(key)

    def to_proto(self) -> prior_pb2.PriorFile:
        """Raises ValueError if J, r and the variables no longer fit each other."""
        self._check_shapes()
        file = copy.deepcopy(self.file)
        stored = file.prior
        del stored.variables[:]
        stored.variables.extend(variable.to_proto() for variable in self.variables)
        stored.rows, stored.columns = self.jacobian.shape
        stored.jacobian[:] = self.jacobian.ravel().tolist()
        stored.residual[:] = self.residual.tolist()
        return file

    def to_bytes(self) -> bytes:
        return self.to_proto().SerializeToString()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Replaces the file atomically, so that a reader never sees half of it."""
        draft = Path(f"{os.fspath(path)}.{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(self.to_bytes())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def __repr__(self) -> str:
        return f"<Prior over {len(self.variables)} variables, J {self.jacobian.shape}>"

    def _check_shapes(self) -> None:
        if self.residual.ndim != 1:
            raise ValueError(f"r has the shape {self.residual.shape}, and should be a vector")
        needed = (len(self.residual), sum(each.dimension for each in self.variables))
        if self.jacobian.shape != needed:
            raise ValueError(
                f"J has the shape {self.jacobian.shape}, but r and the variables need {needed}"
            )


def _check_envelope(file: prior_pb2.PriorFile) -> None:
    if file.format_version > FORMAT_VERSION:
        raise PriorFileError(
            f"the file has format version {file.format_version}, "
            f"and this package reads up to {FORMAT_VERSION}"
        )
    if file.format_version == 0:
        raise PriorFileError("not a prior file")
    if not (file.complete and file.HasField("prior") and file.HasField("state")):
        raise PriorFileError("the file is truncated or damaged")
