"""Topics, and the types of message that Otolith reads."""

from dataclasses import dataclass
from typing import Any, Final, TypeAlias

# Message classes are made at run time, by rclpy as by the bags' library.
Message: TypeAlias = Any

IMAGE: Final = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE: Final = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO: Final = "sensor_msgs/msg/CameraInfo"
IMU: Final = "sensor_msgs/msg/Imu"
NAV_SAT_FIX: Final = "sensor_msgs/msg/NavSatFix"
TF_MESSAGE: Final = "tf2_msgs/msg/TFMessage"
TRANSFORM: Final = "geometry_msgs/msg/Transform"
TRANSFORM_STAMPED: Final = "geometry_msgs/msg/TransformStamped"
VELOCITY_TYPES: Final = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TwistStamped",
    "geometry_msgs/msg/TwistWithCovarianceStamped",
)


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    count: int

    def __str__(self) -> str:
        return f"{self.name} ({self.type.rpartition('/')[2]}, {self.count} messages)"
