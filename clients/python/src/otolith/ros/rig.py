"""The rig that a driver publishes: its cameras, its IMU and where they are."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from otolith.geometry import Array
from otolith.ros import topic_names as names
from otolith.ros.cameras import Camera, FirstMessage, Uncalibrated, choose_cameras, find_cameras
from otolith.ros.extrinsics import Layout, imu_frame
from otolith.ros.frames import FrameTree, frame_name, inverse
from otolith.ros.topics import IMU, Topic


@dataclass
class DriverRig:
    cameras: list[Camera] = field(default_factory=list)
    first_from_camera: list[Array] = field(default_factory=list)
    """For each camera, (4, 4)."""
    imu: list[Topic] = field(default_factory=list)
    """Empty, one topic, or a gyro's and an accelerometer's."""
    imu_frame: str = ""
    imu_from_first: Array | None = None
    """None if there is no IMU, or tf does not link it to the first camera."""
    unused: list[Topic] = field(default_factory=list)
    """Calibrated cameras and IMUs that were not chosen."""
    unplaced: list[Camera] = field(default_factory=list)
    """Cameras that were chosen, but are left out since nothing tells where they are."""
    uncalibrated: list[Uncalibrated] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        """Whether more transforms could add nothing."""
        return not self.unplaced and (self.imu_from_first is not None or not self.imu)

    def choices(self) -> list[str]:
        """What was chosen, in lines for the user."""
        lines = []
        for number, camera in enumerate(self.cameras):
            optics = camera.optics
            kind = "rectified" if optics.rectified else f"raw, distortion {optics.distortion_model}"
            apart = np.linalg.norm(self.first_from_camera[number][:3, 3])
            lines.append(
                f"cam{number} is {camera.topic.name}, {optics.size[0]}x{optics.size[1]}, {kind}, "
                f"by {camera.info_topic.name}" + (f", {apart:.4f} m from cam0" if number else "")
            )
        if self.imu:
            line = "the IMU is " + " with ".join(topic.name for topic in self.imu)
            if self.imu_from_first is not None:
                apart = np.linalg.norm(self.imu_from_first[:3, 3])
                line += f", in {self.imu_frame}, which tf puts {apart:.4f} m from cam0"
            lines.append(line)
        others = self.unused + [each.topic for each in self.uncalibrated if self.cameras]
        if others:
            listed = ", ".join(topic.name for topic in others)
            lines.append(f"not used: {listed}; --topic ROLE=NAME chooses otherwise")
        return lines

    def camchain(self) -> str:
        """The cameras in Kalibr's format."""
        text = ""
        for number, camera in enumerate(self.cameras):
            optics, camera_from_first = camera.optics, inverse(self.first_from_camera[number])
            text += (
                f"cam{number}:\n  rostopic: {json.dumps(camera.topic.name)}\n"
                f"  camera_model: pinhole\n  intrinsics: {_list(optics.intrinsics)}\n"
                f"  distortion_model: {optics.distortion_model}\n"
                f"  distortion_coeffs: {_list(optics.distortion)}\n"
                f"  resolution: {list(optics.size)}\n"
            )
            if number:
                text += yaml_rows(
                    "T_cn_cnm1", camera_from_first @ self.first_from_camera[number - 1]
                )
            if self.imu_from_first is not None:
                text += yaml_rows("T_cam_imu", camera_from_first @ inverse(self.imu_from_first))
        return text


def build_rig(
    topics: Sequence[Topic],
    first: FirstMessage,
    tree: FrameTree,
    named_cameras: Mapping[int, Topic] | None = None,
    named_imu: Sequence[Topic] = (),
) -> DriverRig:
    """Chooses among `topics` what is not named.

    The rig has no cameras if none is calibrated, or a named one is not. Raises ValueError if
    the named ones' numbers have a gap.
    """
    named = named_cameras or {}
    rig = DriverRig()
    cameras, rig.uncalibrated = find_cameras(topics, first, list(named.values()))
    if refused := [each for each in rig.uncalibrated if each.topic in named.values()]:
        rig.uncalibrated = refused
        return rig
    by_topic = {camera.topic: camera for camera in cameras}
    chosen = choose_cameras(cameras, {number: by_topic[topic] for number, topic in named.items()})
    imus = [topic for topic in topics if topic.type == IMU and topic.count]
    if chosen:
        layout = Layout(chosen, tree, rig.warnings.append)
        _place_cameras(rig, chosen, layout)
        _place_imu(rig, list(named_imu), imus, first, tree, layout.from_first)
    for camera in rig.cameras:
        rig.warnings += [f"{camera.info_topic.name}: {each}" for each in camera.optics.remarks]
    rig.unused = [camera.topic for camera in cameras if camera not in rig.cameras]
    rig.unused += [topic for topic in imus if chosen and topic not in rig.imu]
    return rig


def _place_cameras(rig: DriverRig, chosen: list[Camera], layout: Layout) -> None:
    for index, camera in enumerate(chosen):
        place = layout.first_from(index) if index else np.eye(4)
        if place is None:
            rig.unplaced.append(camera)
        else:
            rig.cameras.append(camera)
            rig.first_from_camera.append(place)


def _place_imu(
    rig: DriverRig,
    named: list[Topic],
    imus: Sequence[Topic],
    first: FirstMessage,
    tree: FrameTree,
    from_first: Callable[[str], Array | None],
) -> None:
    def frame_of(topic: Topic) -> str:
        message = first(topic)
        return "" if message is None else imu_frame(frame_name(message.header.frame_id), tree)

    def rank(topic: Topic) -> tuple[bool, int, bool, int, str]:
        """The camera's own IMU shares its clock. A ZED's raw topic is uncorrected."""
        nearness = names.shared_folders(topic.name, rig.cameras[0].topic.name)
        is_raw = "raw" in names.words(topic.name)
        return from_first(frame_of(topic)) is None, -nearness, is_raw, -topic.count, topic.name

    def measures_both(topic: Topic) -> bool:
        if names.accelerometer_of(topic, imus) or (message := first(topic)) is None:
            return True
        # A driver marks what it does not measure with a covariance of -1. A RealSense's lone gyro
        # or accelerometer only leaves it at zero.
        said = set(names.words(topic.name))
        marks = message.angular_velocity_covariance[0], message.linear_acceleration_covariance[0]
        vectors = {"gyro": message.linear_acceleration, "accel": message.angular_velocity}
        lone = any(word in said and not any((v.x, v.y, v.z)) for word, v in vectors.items())
        return not lone and -1 not in marks

    whole = names.whole_imus(imus)
    usable = list(filter(measures_both, whole))
    rig.imu = named or sorted(usable, key=rank)[:1]
    if not rig.imu:
        rig.warnings += [f"{each.name} has only a gyro or only an accelerometer" for each in whole]
        return
    if len(rig.imu) == 1 and (accelerometer := names.accelerometer_of(rig.imu[0], imus)):
        rig.imu.append(accelerometer)
    rig.imu_frame = frame_of(rig.imu[0])
    rig.imu_from_first = from_first(rig.imu_frame)


def _list(numbers: Array) -> str:
    """Exact, and with the decimal point by which YAML 1.1 readers know a real number."""
    return f"[{', '.join(np.format_float_positional(each + 0.0, trim='0') for each in numbers)}]"


def yaml_rows(key: str, matrix: Array) -> str:
    return f"  {key}:\n" + "".join(f"  - {_list(row)}\n" for row in matrix)
