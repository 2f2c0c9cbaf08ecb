"""Where the cameras are, from tf and from the R and P of their CameraInfo."""

import re
from collections.abc import Callable, Sequence
from typing import Final

import numpy as np

from otolith.geometry import Array
from otolith.ros.cameras import Camera, are_rectified_together, stated_baseline
from otolith.ros.frames import FrameTree, inverse
from otolith.ros.topic_names import tells_side, words

# A body frame has x forward, y left and z up. An optical one has x right, y down and z forward.
_BODY_FROM_OPTICAL: Final = np.array(
    [[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]], dtype=np.float64
)


class Layout:
    """Each transform is of the camera that took a topic's images, so perhaps a rectified one."""

    def __init__(
        self, cameras: Sequence[Camera], tree: FrameTree, warn: Callable[[str], None]
    ) -> None:
        self._cameras = cameras
        self._tree = tree
        self._frames = [optical_frame(camera.frame, tree) for camera in cameras]
        if len(cameras) > 1 and self._frames[0] == self._frames[1]:
            self._frames[1] = optical_frame(_right_of(self._frames[0], tree), tree)
        self._frame_from_optical: Array = np.eye(4)
        if self._are_body_frames():
            self._frame_from_optical = _BODY_FROM_OPTICAL
            warn(f"{self._frames[0]} is not an optical frame; the camera is taken to look along x")

    def from_first(self, frame: str) -> Array | None:
        """frame_from_camera for the first camera, or None if tf does not link the two."""
        raw = self._from_raw(frame, 0)
        if raw is None:
            return None
        # A rectified pair's frames are parallel if tf is of the rectified cameras, or only nominal.
        between = self._between_frames(1) if len(self._cameras) > 1 else None
        if between is not None and np.allclose(between[:3, :3], np.eye(3), atol=1e-6):
            return raw
        return raw @ _raw_from_camera(self._cameras[0])

    def first_from(self, index: int) -> Array | None:
        """A later camera in the first one's frame, or None if nothing tells."""
        left, right = self._cameras[0], self._cameras[index]
        by_tf = self._between_frames(index)
        if by_tf is not None:
            by_tf = inverse(_raw_from_camera(left)) @ by_tf @ _raw_from_camera(right)
        baseline = stated_baseline(left, right) if index == 1 else None
        if baseline is None:
            return by_tf

        # Drivers have had the sign wrong in each of the two, but a right camera is on the right.
        tf_agrees = by_tf is not None and by_tf[:3, 3] @ baseline > 0
        if not tf_agrees and baseline[0] < 0 and (by_tf is not None or tells_side(left.topic.name)):
            baseline = -baseline
        by_info = np.eye(4)
        by_info[:3, 3] = baseline
        if are_rectified_together(left, right):
            by_info = (
                inverse(_rectified_from_camera(left)) @ by_info @ _rectified_from_camera(right)
            )
            # A stereo calibration is measured, whereas tf may come from a drawing.
            if any(each.optics.rectified or _is_turned(each) for each in (left, right)):
                return by_info
        return by_tf if by_tf is not None and by_tf[:3, 3] @ baseline > 0 else by_info

    def _from_raw(self, frame: str, index: int) -> Array | None:
        found = self._tree.lookup(frame, self._frames[index])
        return None if found is None else found @ self._frame_from_optical

    def _between_frames(self, index: int) -> Array | None:
        if self._frames[index] == self._frames[0]:
            return None
        found = self._from_raw(self._frames[0], index)
        return None if found is None else inverse(self._frame_from_optical) @ found

    def _are_body_frames(self) -> bool:
        """An image's frame should be optical, but simulators and USB drivers often name a link."""
        frame = self._frames[0]
        if "optical" in words(frame) or frame not in self._tree:
            return False
        if len(self._frames) > 1 and self._frames[1] != frame:
            right = self._tree.lookup(frame, self._frames[1])
            if right is not None and tells_side(self._cameras[0].topic.name):
                return bool(-right[1, 3] > 2 * abs(right[0, 3]))
        upright = self._tree.lookup(self._tree.root(frame), frame)
        return "link" in words(frame) and upright is not None and bool(upright[2, 2] > 0.7)


def imu_frame(frame: str, tree: FrameTree) -> str:
    """RealSense's driver may put the joined IMU in a frame that tf lacks. It is the gyro's."""
    gyro = "gyro".join(frame.rsplit("imu", 1))
    return gyro if frame not in tree and gyro in tree else frame


def optical_frame(frame: str, tree: FrameTree) -> str:
    """The frame itself, unless it is a link with one optical frame on it."""
    optical = [child for child in tree.children(frame) if "optical" in words(child)]
    return optical[0] if len(optical) == 1 and "optical" not in words(frame) else frame


def _right_of(left: str, tree: FrameTree) -> str:
    """Both images of a pair may name the left frame, although tf has the right one too."""
    right = re.sub(r"(infra|fisheye)1", r"\g<1>2", left.replace("left", "right"))
    return right if right in tree else left


def _is_turned(camera: Camera) -> bool:
    return not np.allclose(camera.optics.rectified_from_raw, np.eye(3), rtol=0, atol=1e-9)


def _raw_from_camera(camera: Camera) -> Array:
    turn = np.eye(4)
    if camera.optics.rectified:
        turn[:3, :3] = camera.optics.rectified_from_raw.T
    return turn


def _rectified_from_camera(camera: Camera) -> Array:
    turn = np.eye(4)
    if not camera.optics.rectified:
        turn[:3, :3] = camera.optics.rectified_from_raw
    return turn
