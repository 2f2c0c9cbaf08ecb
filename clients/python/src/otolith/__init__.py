"""The client of Otolith, a visual-inertial odometry service. docs/python.md is its manual."""

from otolith.client import Client, ImportEffect
from otolith.errors import (
    BagError,
    CredentialsError,
    FailedPreconditionError,
    InvalidArgumentError,
    OtolithError,
    OutOfRangeError,
    PipelineFailedError,
    PriorFileError,
    ResourceExhaustedError,
    RpcError,
    UnauthenticatedError,
    UnavailableError,
)
from otolith.geometry import Geodetic, Pose
from otolith.input import Input
from otolith.map import Map, MapKeyframes, MapLoops, MapPath, Poses
from otolith.preview import Preview, PreviewTrack
from otolith.prior import Prior, PriorVariable
from otolith.state import GlobalPose, Health, MapPose, Phase, State
from otolith.stream import Outage
from otolith.variables import VariableKey, VariableKind
from otolith.window import Factor, FactorKind, Frame, Landmarks, Window

__all__ = [
    "BagError",
    "Client",
    "CredentialsError",
    "Factor",
    "FactorKind",
    "FailedPreconditionError",
    "Frame",
    "Geodetic",
    "GlobalPose",
    "Health",
    "ImportEffect",
    "Input",
    "InvalidArgumentError",
    "Landmarks",
    "Map",
    "MapKeyframes",
    "MapLoops",
    "MapPath",
    "MapPose",
    "OtolithError",
    "OutOfRangeError",
    "Outage",
    "Phase",
    "PipelineFailedError",
    "Pose",
    "Poses",
    "Preview",
    "PreviewTrack",
    "Prior",
    "PriorFileError",
    "PriorVariable",
    "ResourceExhaustedError",
    "RpcError",
    "State",
    "UnauthenticatedError",
    "UnavailableError",
    "VariableKey",
    "VariableKind",
    "Window",
]
