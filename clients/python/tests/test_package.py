"""What the built package holds."""

import re
from importlib import metadata, resources

import pytest

import otolith
from otolith.v1 import estimator_pb2, estimator_pb2_grpc, state_pb2, status_pb2, window_pb2

from programs import REPOSITORY


def test_every_proto_file_has_code_and_types():
    package = resources.files("otolith")
    assert (package / "py.typed").is_file()
    for proto in (REPOSITORY / "proto/otolith/v1").glob("*.proto"):
        for ending in ("_pb2.py", "_pb2.pyi", "_pb2_grpc.py", "_pb2_grpc.pyi"):
            assert (package / "v1" / f"{proto.stem}{ending}").is_file()


def test_lower_bounds_are_those_of_the_generated_code():
    code = (resources.files("otolith.v1") / "estimator_pb2.py").read_text()
    protobuf = re.search(r"Protobuf Python Version: (\S+)", code)[1]
    requirements = metadata.requires("otolith")
    assert f"protobuf>={protobuf}" in requirements
    assert f"grpcio>={estimator_pb2_grpc.GRPC_GENERATED_VERSION}" in requirements


def test_version_is_the_projects():
    cmake = (REPOSITORY / "CMakeLists.txt").read_text()
    assert f"project(otolith VERSION {metadata.version('otolith')} " in cmake


@pytest.mark.parametrize(
    ("ours", "protos"),
    [
        (otolith.Phase, status_pb2.Phase),
        (otolith.Health, state_pb2.Health),
        (otolith.VariableKind, window_pb2.VariableKey.Kind),
        (otolith.FactorKind, window_pb2.WindowFactor.Kind),
        (otolith.ImportEffect, estimator_pb2.ImportPriorResponse.Effect),
    ],
)
def test_enums_lack_no_value(ours, protos):
    expected = {name.partition("_")[2]: value for name, value in protos.items() if value}
    assert {each.name: each.value for each in ours if each.value} == expected
