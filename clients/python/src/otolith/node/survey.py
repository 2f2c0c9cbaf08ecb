"""What the sensors' first messages and tf say about the robot."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field

from otolith.geometry import Array, Pose
from otolith.node.parameters import CAMERAS, SetupError
from otolith.ros.extrinsics import imu_frame, optical_frame
from otolith.ros.frames import FrameTree, frame_name, inverse
from otolith.ros.rig import DriverRig, build_rig
from otolith.ros.topic_names import find_named, info_names
from otolith.ros.topics import CAMERA_INFO, Message, Topic
from otolith.v1.input_pb2 import InputStatus


@dataclass
class Survey:
    """A sensor is named as in the parameters `topics`."""

    given_imu_frame: str = ""
    """It takes the place of the frame that the IMU's messages name."""
    first: dict[str, Message] = field(default_factory=dict)
    tree: FrameTree = field(default_factory=FrameTree)

    def add_first(self, sensor: str, message: Message) -> None:
        if self.given_imu_frame and sensor in ("imu", "gyro"):
            message = copy.deepcopy(message)
            message.header.frame_id = self.given_imu_frame
        self.first[sensor] = message

    def rig(self, topics: Mapping[str, Topic]) -> DriverRig:
        """Of the cameras that have been heard with their CameraInfo. Raises SetupError."""
        messages = {topics[each]: self.first[each] for each in self.first if "_info" not in each}
        cameras = {}
        for number, camera in enumerate(CAMERAS):
            if camera in self.first and f"{camera}_info" in self.first:
                cameras[number] = topics[camera]
                messages[_info_topic(camera, topics)] = self.first[f"{camera}_info"]
        imu = [topics[each] for each in ("imu", "gyro", "accel") if each in self.first]
        try:
            rig = build_rig(list(messages), messages.get, self.tree, cameras, imu)
        except ValueError as problem:
            raise SetupError(str(problem).replace("--topic", "the parameters topics")) from None
        if not rig.cameras:
            reasons = "; ".join(f"{each.topic.name}: {each.reason}" for each in rig.uncalibrated)
            raise SetupError(f"{reasons}; calibrate the camera, or set the parameter calibration")
        return rig

    def frame_of(self, sensor: str) -> str:
        """That of its measurements, or "" if it has not been heard."""
        if sensor not in self.first:
            return ""
        message = self.first[sensor]
        return frame_name(getattr(message, "child_frame_id", message.header.frame_id))

    def imu_from(self, frame: str) -> Array | None:
        own = self.given_imu_frame or self.frame_of("imu") or self.frame_of("gyro")
        return self.tree.lookup(imu_frame(own, self.tree), frame)

    def body_from(self, frame: str, status: InputStatus) -> Array | None:
        """By tf from the IMU, or else from the first camera and its place in the rig."""
        rig = status.rig
        if rig.HasField("imu_noise") and (found := self.imu_from(frame)) is not None:
            return found
        if not status.camera_numbers or rig.camera_rotation_unknown:
            return None
        camera = optical_frame(self.frame_of(CAMERAS[status.camera_numbers[0]]), self.tree)
        if (found := self.tree.lookup(frame, camera)) is None:
            return None
        return Pose.from_proto(rig.cameras[0].body_from_camera).matrix @ inverse(found)


def _info_topic(camera: str, topics: Mapping[str, Topic]) -> Topic:
    """The rig finds it by the image's name. So one that was named freely gets such a name."""
    own, names = topics[f"{camera}_info"], info_names(topics[camera])
    found = next(filter(None, (find_named(list(topics.values()), name) for name in names)), None)
    return own if found == own else Topic(f"/{names[0]}", CAMERA_INFO, 1)
