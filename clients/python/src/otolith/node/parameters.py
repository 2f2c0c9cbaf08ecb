"""The node's parameters. They are read once, at the start."""

import dataclasses
import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final

from otolith.errors import OtolithError

CAMERAS: Final = ("left", "right", *(f"cam{number}" for number in range(2, 8)))
DEFAULT_TOPICS: Final = {
    **{camera: f"{camera}/image" for camera in CAMERAS},
    **{f"{camera}_info": f"{camera}/camera_info" for camera in CAMERAS},
    **{sensor: sensor for sensor in ("imu", "gyro", "accel", "wheel")},
    "gnss": "fix",
}
NONE: Final = "none"

_ROS_OWN: Final = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_OF_OWN_PIPELINE: Final = (
    *("calibration", "sensor_calibration", "mode", "config", "out", "listen", "run_arguments"),
    *("map", "localize", "settings"),
)


class SetupError(OtolithError):
    """What the user gave cannot work."""


@dataclass
class Parameters:
    server: str = ""
    input: str = "127.0.0.1:50052"
    keys: str = ""
    program: str = "otolith"
    calibration: list[str] = field(default_factory=list)
    sensor_calibration: list[str] = field(default_factory=list)
    mode: str = ""
    config: str = ""
    out: str = ""
    listen: str = ""
    map: str = ""
    localize: bool = False
    run_arguments: list[str] = field(default_factory=list)
    rig_wait_s: float = 5.0
    reliable: bool = False
    map_frame: str = "map"
    odom_frame: str = "odom"
    base_frame: str = "base_link"
    imu_frame: str = ""
    publish_tf: bool = True
    start_at_origin: bool = True
    odometry_rate: str = "frame"
    path_length: int = 1000
    topics: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)

    @property
    def has_map_frame(self) -> bool:
        """A robot without a map may well call its odometry's frame `map`."""
        return self.map_frame not in (NONE, self.odom_frame, self.base_frame)


def read_parameters(given: Mapping[str, Any]) -> Parameters:
    """From the values that ROS was given, by name. Raises SetupError."""
    parameters = Parameters()
    plain = [each.name for each in dataclasses.fields(parameters)][:-2]
    for name, value in given.items():
        group, _, key = name.partition(".")
        if name in plain:
            setattr(parameters, name, _typed(name, value, getattr(parameters, name)))
        elif group == "settings" and key:
            parameters.settings[key] = _setting(value)
        elif group == "topics" and key in DEFAULT_TOPICS:
            parameters.topics[key] = _typed(name, value, "")
        elif not name.startswith(_ROS_OWN):
            known = [*plain, *(f"topics.{each}" for each in DEFAULT_TOPICS)]
            hints = [f"; did you mean {each}?" for each in difflib.get_close_matches(name, known)]
            raise SetupError(f"there is no parameter {name}{''.join(hints[:1])}")
    _check(parameters)
    return parameters


def _typed(name: str, value: object, default: object) -> Any:  # noqa: ANN401
    # A launch file in XML has no empty list, and a command line no easy one.
    if isinstance(default, list) and isinstance(value, str):
        return [value] if value else []
    if isinstance(default, list) and isinstance(value, list):
        return [str(each) for each in value if each != ""]
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if type(value) is not type(default):
        kinds = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}
        kind = kinds.get(type(default), "text or a list of texts")
        raise SetupError(f"the parameter {name} must be {kind}, not {value!r}")
    return value


def _setting(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _check(parameters: Parameters) -> None:
    if parameters.odometry_rate not in ("frame", "imu"):
        raise SetupError(f"odometry_rate is frame or imu, not '{parameters.odometry_rate}'")
    if not 0 < parameters.path_length <= 100_000:
        raise SetupError(f"path_length is from 1 to 100000, not {parameters.path_length}")
    if not 0 <= parameters.rig_wait_s < math.inf:
        raise SetupError(f"rig_wait_s must be 0 or more, not {parameters.rig_wait_s}")
    if len({"", parameters.odom_frame, parameters.base_frame}) < 3:
        raise SetupError("odom_frame and base_frame must be two different names")
    is_taken = parameters.map_frame != NONE and not parameters.has_map_frame
    if not parameters.map_frame or (parameters.map and is_taken):
        raise SetupError("map_frame must be none, or a name apart from odom_frame and base_frame")
    for name in _OF_OWN_PIPELINE:
        if parameters.server and getattr(parameters, name):
            raise SetupError(
                f"{name} is for a pipeline that the node starts, but server joins a running one"
            )
    if parameters.localize and not parameters.map:
        raise SetupError("localize needs the parameter map, with the file of an earlier run")
