"""Generates otolith.v1 from the repository's proto files whenever the package is built."""

import re
import shutil
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateCode(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).resolve()
        # An sdist has no repository around it, and so carries the generated code.
        if not (root / "PKG-INFO").exists():
            generate(root.parent.parent / "proto", root / "src")
        if self.target_name == "wheel":
            build_data["dependencies"].extend(lower_bounds(root / "src" / "otolith" / "v1"))


def lower_bounds(package: Path) -> list[str]:
    """The oldest runtimes that the generated code accepts, as it states them itself."""
    bounds = []
    for name, file, pattern in [
        ("protobuf", "estimator_pb2.py", r"Protobuf Python Version: (\S+)"),
        ("grpcio", "estimator_pb2_grpc.py", r"GRPC_GENERATED_VERSION = '(.+)'"),
    ]:
        version = re.search(pattern, (package / file).read_text())
        if version is None:
            raise RuntimeError(f"{file} does not say which version of {name} it needs")
        bounds.append(f"{name}>={version[1]}")
    return bounds


def generate(proto_root: Path, source_root: Path) -> None:
    protos = sorted(map(str, proto_root.glob("otolith/v1/*.proto")))
    if not protos:
        raise FileNotFoundError(f"no proto files in {proto_root}: build in Otolith's repository")

    package = source_root / "otolith" / "v1"
    shutil.rmtree(package, ignore_errors=True)
    outputs = [
        f"--{generator}_out={source_root}"
        for generator in ("python", "grpc_python", "mypy", "mypy_grpc")
    ]
    if protoc.main(["protoc", f"--proto_path={proto_root}", *outputs, *protos]) != 0:
        raise RuntimeError("protoc failed")
    (package / "__init__.py").write_text('"""Generated from proto/otolith/v1."""\n')
