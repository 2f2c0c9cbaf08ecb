"""The lens of the images on a topic, from sensor_msgs/CameraInfo.

K and D describe the raw image. R turns the camera so that P, a pinhole, describes the rectified
one. P's last column is the camera's place in its stereo pair.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np

from otolith.geometry import Array
from otolith.ros.topic_names import is_rectified, words
from otolith.ros.topics import Message

# By ROS's names and librealsense's, in letters only. Its three Brown-Conrady models all project
# with the plain one's coefficients, and its ROS driver publishes each as plumb_bob.
_POLYNOMIAL_MODELS: Final = (
    *("", "plumbbob", "radtan", "radialtangential", "rationalpolynomial"),
    *("brownconrady", "modifiedbrownconrady", "inversebrownconrady"),
)
_FISHEYE_MODELS: Final = ("equidistant", "equi", "fisheye", "kannalabrandt")


@dataclass(frozen=True, eq=False)
class Optics:
    size: tuple[int, int]
    intrinsics: Array
    """fx, fy, cx and cy, for images of that size."""
    distortion_model: str
    """As in a camchain: none, radtan, rational or equidistant."""
    distortion: Array
    rectified: bool
    rectified_from_raw: Array
    """R, (3, 3)."""
    projection: Array | None
    """P, (3, 4), if the driver has filled it in."""
    remarks: tuple[str, ...]
    """What was assumed or left out."""

    @property
    def centre(self) -> Array:
        """Where P puts the camera in its pair's rectified frame, in metres."""
        if self.projection is None:
            return np.zeros(3)
        return np.array(-np.linalg.solve(self.projection[:, :3], self.projection[:, 3]))


def read_optics(info: Message, image_topic: str, image_size: tuple[int, int]) -> Optics:
    """Raises ValueError for a calibration that is absent, or does not fit the images."""
    k, d = _numbers(info, "k").reshape(3, 3), _numbers(info, "d")
    r, p = _numbers(info, "r").reshape(3, 3), _numbers(info, "p").reshape(3, 4)
    has_k, has_p = _is_pinhole(k), _is_pinhole(p[:, :3])
    if not has_k and not has_p:
        raise ValueError("its K and P are empty, as for a camera that is not calibrated")
    rectified = has_p and (not has_k or _shows_rectified(image_topic, k, d, r, p))
    remarks: list[str] = []
    model, distortion = ("none", d[:0]) if rectified else _distortion(info, d, remarks)
    matrix = p if rectified else k
    intrinsics = _fit(matrix[[0, 1, 0, 1], [0, 1, 2, 2]], info, image_size, remarks)
    if rectified and info.roi.do_rectify and (info.roi.x_offset or info.roi.y_offset):
        raise ValueError("it does not tell where its region of interest is in the rectified image")
    rotation, projection = _nearest_rotation(r), p if has_p else None
    return Optics(
        image_size, intrinsics, model, distortion, rectified, rotation, projection, tuple(remarks)
    )


def _numbers(info: Message, field: str) -> Array:
    """ROS 1 spells these fields in capitals."""
    values = getattr(info, field if hasattr(info, field) else field.upper())
    numbers = np.array(values, dtype=np.float64)
    if not (np.abs(numbers) < 1e9).all():
        raise ValueError(f"its {field.upper()} is not finite")
    return numbers


def _is_pinhole(matrix: Array) -> bool:
    return bool(matrix[0, 0] >= 1 and matrix[1, 1] >= 1 and abs(np.linalg.det(matrix)) >= 0.5)


def _shows_rectified(image_topic: str, k: Array, d: Array, r: Array, p: Array) -> bool:
    is_turned = bool(r.any()) and not np.array_equal(r, np.eye(3))
    if not is_rectified(image_topic):
        # OAK-D's driver publishes rectified images as image_raw. It clears D and sets R's diagonal.
        return is_turned and not d.any() and bool((np.diag(r) == 1).all())
    # RealSense's driver calls all images of a depth module image_rect_raw, also distorted ones. It
    # then gives their D, and copies K to P.
    is_copy = not is_turned and np.array_equal(p[:, :3], k)
    return not (is_copy and d.any() and "raw" in words(image_topic.rpartition("image")[2]))


def _distortion(info: Message, d: Array, remarks: list[str]) -> tuple[str, Array]:
    name = "".join(words(info.distortion_model))
    if name in _FISHEYE_MODELS:
        model, count = "equidistant", 4
    elif not d.any():
        return "none", d[:0]
    elif name in _POLYNOMIAL_MODELS:
        model, count = ("rational", 8) if d[5:8].any() else ("radtan", 5 if d[4:5].any() else 4)
    else:
        raise ValueError(
            f"its distortion model '{info.distortion_model}' is not plumb_bob, "
            "rational_polynomial or equidistant"
        )
    if d[count:].any():
        remarks.append(f"only the first {count} of its {len(d)} distortion coefficients are used")
    return model, np.concatenate([d, np.zeros(count)])[:count]


def _fit(intrinsics: Array, info: Message, size: tuple[int, int], remarks: list[str]) -> Array:
    """From the calibrated image to the published one, which may be cut out, binned or resized."""
    roi = info.roi
    window = np.array([roi.width or info.width or size[0], roi.height or info.height or size[1]])
    binning = np.array([max(info.binning_x, 1), max(info.binning_y, 1)])
    scale = 1 / binning
    if tuple(window // binning) != size:
        scale = np.array(size) / window
        sizes = "is for {}x{} images, and these are {}x{}".format(*(window // binning), *size)
        if not abs(scale[0] - scale[1]) < 0.01 * scale[0]:
            raise ValueError(f"it {sizes}")
        remarks.append(f"it {sizes}; they are taken to be resized, not cropped")
    centre = intrinsics[2:] - [roi.x_offset, roi.y_offset]
    # Pixels count from the centre of the first, and scale about its corner.
    return np.concatenate([intrinsics[:2] * scale, centre * scale + (scale - 1) / 2])


def _nearest_rotation(r: Array) -> Array:
    """Drivers leave R empty if they do not rectify."""
    if np.linalg.det(r) < 0.5:
        return np.eye(3)
    u, _, vt = np.linalg.svd(r)
    return np.array(u @ vt)
