"""Finds the sensors' topics, and subscribes to each with the type that its publisher has."""

from collections.abc import Callable, Mapping
from typing import Any, Final

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu, NavSatFix

from otolith.node.parameters import CAMERAS, DEFAULT_TOPICS, NONE, Parameters, SetupError
from otolith.ros import topics as types
from otolith.ros.topic_names import info_names
from otolith.ros.topics import Message, Topic

_CLASSES: Final[Mapping[str, Any]] = {
    types.IMAGE: Image,
    types.COMPRESSED_IMAGE: CompressedImage,
    types.CAMERA_INFO: CameraInfo,
    types.IMU: Imu,
    types.NAV_SAT_FIX: NavSatFix,
    **dict(
        zip(types.VELOCITY_TYPES, (Odometry, TwistStamped, TwistWithCovarianceStamped), strict=True)
    ),
}
# The sensor-data profile keeps 5 messages, which an IMU sends while one image is being copied.
_IMAGE_DEPTH: Final = 10
_SAMPLE_DEPTH: Final = 2000


class Subscriptions:
    """A sensor is named as in the parameters `topics`."""

    def __init__(
        self, node: Node, parameters: Parameters, take: Callable[[str, Message], None]
    ) -> None:
        self._node = node
        self._reliable = parameters.reliable
        self._take = take
        self.handles: dict[str, Any] = {}
        self._wanted: set[str] = set()
        self.topics: dict[str, Topic] = {}
        """Those that were found."""
        self.names: dict[str, str] = {}
        """The full name for each sensor that is not turned off."""
        self.named: set[str] = set()
        """The sensors whose topic the user has given, by a parameter or by remapping."""
        for sensor, default in DEFAULT_TOPICS.items():
            given = parameters.topics.get(sensor, "")
            if given == NONE:
                continue
            self.names[sensor] = self._resolve(given or default)
            if given or self.names[sensor] != node.resolve_topic_name(default, only_expand=True):
                self.named.add(sensor)
        if len(self.named & {"gyro", "accel"}) == 1:
            raise SetupError("name the topics of both gyro and accel, or of neither")

    def suggest(self, sensor: str, name: str) -> None:
        """A calibration's topic, for a sensor that the user has not named and that is not found."""
        if name and sensor in self.names and sensor not in {*self.named, *self.topics}:
            self.names[sensor] = self._resolve(name)
            self.named.add(sensor)

    def want(self, sensors: set[str]) -> None:
        """Ends the subscriptions of all others."""
        self._wanted = sensors & set(self.names)
        for sensor in set(self.handles) - self._wanted:
            self._node.destroy_subscription(self.handles.pop(sensor))
            del self.topics[sensor]
        self.discover()

    def missing(self) -> list[str]:
        return sorted(self._wanted - set(self.topics))

    def discover(self) -> None:
        """Raises SetupError for a topic of the wrong type."""
        for sensor in self.missing():
            for name in self._candidates(sensor):
                if publishers := self._node.get_publishers_info_by_topic(name):
                    self._subscribe(sensor, name, publishers[0])
                    break

    def _resolve(self, name: str) -> str:
        try:
            return str(self._node.resolve_topic_name(name))
        except RuntimeError:
            raise SetupError(f"'{name}' is not a valid name for a topic") from None

    def _candidates(self, sensor: str) -> list[str]:
        name = self.names[sensor]
        if sensor in CAMERAS:
            return [name, f"{name}/compressed"]
        if sensor.endswith("_info") and sensor not in self.named:
            image = self.topics.get(sensor.removesuffix("_info"))
            return [f"/{each.lstrip('/')}" for each in info_names(image)] + [name] if image else []
        return [name]

    def _subscribe(self, sensor: str, name: str, publisher: Any) -> None:  # noqa: ANN401
        kind, allowed = publisher.topic_type, _types_of(sensor)
        if kind not in allowed:
            raise SetupError(f"{name} has {kind}, but {sensor} needs {' or '.join(allowed)}")
        qos = QoSProfile(
            depth=_IMAGE_DEPTH if sensor in CAMERAS else _SAMPLE_DEPTH,
            reliability=ReliabilityPolicy.BEST_EFFORT,
        )
        offered = publisher.qos_profile
        is_latched = offered.durability == DurabilityPolicy.TRANSIENT_LOCAL
        if kind == types.CAMERA_INFO and is_latched:
            qos.durability, qos.reliability = offered.durability, offered.reliability
        elif self._reliable:
            qos.reliability = offered.reliability  # To ask for more would get nothing.
        self.handles[sensor] = self._node.create_subscription(
            _CLASSES[kind], name, lambda message: self._take(sensor, message), qos
        )
        self.topics[sensor] = Topic(name, kind, 1)


def _types_of(sensor: str) -> tuple[str, ...]:
    if sensor in CAMERAS:
        return types.IMAGE, types.COMPRESSED_IMAGE
    if sensor.endswith("_info"):
        return (types.CAMERA_INFO,)
    return {"wheel": types.VELOCITY_TYPES, "gnss": (types.NAV_SAT_FIX,)}.get(sensor, (types.IMU,))
