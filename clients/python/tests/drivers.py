"""Writes a EuRoC folder as a RealSense's ROS driver, or the RealSense Viewer, would record it.

As a program: drivers.py EUROC_FOLDER PATH [--raw | --viewer].
"""

import argparse
import heapq
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from bags import Messages, read_table, write_records

# A link has x forward and z up.
LINK_FROM_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
inv = np.linalg.inv


def pinhole(fx, fy, cx, cy):
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])


def rigid(rotation=(0, 0, 0), position=(0, 0, 0)):
    """From a rotation vector."""
    angle = np.linalg.norm(rotation)
    cross = np.cross(np.eye(3), np.divide(rotation, angle or 1))
    matrix = np.eye(4)
    matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    matrix[:3, 3] = position
    return matrix


def rectifying_turns(left_from_right):
    """R of each camera, which makes the two parallel with the baseline along x."""
    x = left_from_right[:3, 3] / np.linalg.norm(left_from_right[:3, 3])
    y = np.cross([0, 0, 1], x)
    y /= np.linalg.norm(y)
    left = np.array([x, y, np.cross(x, y)])
    return left, left @ left_from_right[:3, :3]


class Camera:
    """A pinhole camera of a EuRoC folder, with radial-tangential distortion."""

    def __init__(self, folder):
        sensor = yaml.safe_load((folder / "sensor.yaml").read_text().removeprefix("%YAML:1.0"))
        self.folder = folder
        self.size = sensor["resolution"]
        self.k = pinhole(*map(float, sensor["intrinsics"]))
        self.d = [*map(float, sensor["distortion_coefficients"]), 0.0][:5]
        self.imu_from_camera = np.array(sensor["T_BS"]["data"], float).reshape(4, 4)
        self._remap = lambda pixels: pixels

    def rectify(self, turn, k):
        """Makes it the camera that is turned so, and has that matrix and no distortion."""
        width, height = self.size
        grid = np.mgrid[:height, :width][::-1].reshape(2, -1)
        rays = turn.T @ inv(k) @ np.vstack([grid, np.ones(width * height)])
        x, y = rays[:2] / rays[2]
        k1, k2, p1, p2, k3 = self.d
        r2 = x * x + y * y
        radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        x, y = (
            x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
            y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y,
        )
        u = np.clip(self.k[0, 0] * x + self.k[0, 2], 0, width - 1.001)
        v = np.clip(self.k[1, 1] * y + self.k[1, 2], 0, height - 1.001)
        corner = v.astype(int) * width + u.astype(int)
        a, b = (u % 1).astype(np.float32), (v % 1).astype(np.float32)
        taps = {0: (1 - a) * (1 - b), 1: a * (1 - b), width: (1 - a) * b, width + 1: a * b}

        def remap(pixels):
            mixed = sum(pixels.ravel()[step:][corner] * weight for step, weight in taps.items())
            return (mixed + 0.5).astype(np.uint8).reshape(height, width)

        self._remap, self.k, self.d = remap, k, [0.0] * 5
        self.imu_from_camera[:3, :3] = self.imu_from_camera[:3, :3] @ turn.T

    def images(self):
        for stamp_ns, cells in read_table(self.folder / "data.csv"):
            with Image.open(self.folder / "data" / cells[0]) as picture:
                yield stamp_ns, self._remap(np.asarray(picture.convert("L")))


def stereo_pair(mav0, rectified):
    left, right = Camera(mav0 / "cam0"), Camera(mav0 / "cam1")
    if rectified:
        turns = rectifying_turns(inv(left.imu_from_camera) @ right.imu_from_camera)
        k = pinhole(left.k[0, 0], left.k[0, 0], *left.k[:2, 2])
        for camera, turn in zip((left, right), turns, strict=True):
            camera.rectify(turn, k)
    return left, right


def imu_halves(mav0, accel_period_ns):
    """The gyro's rows as they are, and the accelerometer's at its own period, if one is given."""
    stamps, cells = zip(*read_table(mav0 / "imu0/data.csv"), strict=True)
    values = np.array(cells, float)
    since = np.array(stamps) - stamps[0]
    own = np.arange(1_300_000, since[-1], accel_period_ns) if accel_period_ns else since
    accels = np.array([np.interp(own, since, column) for column in values[:, 3:6].T]).T
    return (
        zip(stamps, values[:, :3].tolist(), strict=True),
        zip((own + stamps[0]).tolist(), accels.tolist(), strict=True),
    )


def write_realsense_bag(
    folder, path, kind="ros2", rectified=True, accel_period_ns=4_000_000, tf=True
):
    mav0, make = Path(folder) / "mav0", Messages(kind)
    left, right = stereo_pair(mav0, rectified)
    gyro, accel = imu_halves(mav0, accel_period_ns)
    start_ns = next(read_table(mav0 / "imu0/data.csv"))[0]

    def links(name, imu_from_optical):
        left_from_optical = inv(left.imu_from_camera) @ imu_from_optical
        place = LINK_FROM_OPTICAL @ left_from_optical @ inv(LINK_FROM_OPTICAL)
        frame = f"camera_{name}_frame"
        return ("camera_link", frame, place), (frame, optical(name), LINK_FROM_OPTICAL)

    def optical(name):
        return f"camera_{name}_optical_frame"

    def stream(name, leaf, images, info, encoding="mono8"):
        for stamp_ns, pixels in images:
            image = make.image(stamp_ns, pixels, encoding, frame=optical(name))
            yield f"/camera/camera/{name}/{leaf}", stamp_ns + 20_000_000, image
            yield f"/camera/camera/{name}/camera_info", stamp_ns + 20_000_000, info

    def infrared(name, camera):
        baseline = np.linalg.norm((camera.imu_from_camera - left.imu_from_camera)[:3, 3])
        p = np.c_[camera.k, [-camera.k[0, 0] * baseline, 0, 0]]
        info = make.camera_info(camera.size, camera.k, camera.d, p=p, frame=optical("infra1"))
        return stream(name, "image_rect_raw", camera.images(), info)

    def other(name, leaf, pixels, encoding):
        info = make.camera_info((64, 64), pinhole(50, 50, 32, 32), frame=optical(name))
        return stream(name, leaf, [(start_ns, pixels)], info, encoding)

    def motion(name, rows):
        for stamp_ns, vector in rows:
            vectors = (vector, (0, 0, 0)) if name == "gyro" else ((0, 0, 0), vector)
            sample = make.imu(stamp_ns, *vectors, frame=optical(name))
            yield f"/camera/camera/{name}/sample", stamp_ns + 2_000_000, sample

    latched = [
        [("base_link", "camera_link", rigid((0, 0.2, 0), (0.1, 0, 0.3)))],
        [*links("infra1", left.imu_from_camera), *links("infra2", right.imu_from_camera)],
        [*links("color", left.imu_from_camera), *links("depth", left.imu_from_camera)],
        [*links("gyro", np.eye(4)), *links("accel", np.eye(4))],
    ]
    topics = [
        [("/tf_static", start_ns, make.tf(*each)) for each in latched if tf],
        other("color", "image_raw", np.zeros((64, 64, 3), np.uint8), "rgb8"),
        other("depth", "image_rect_raw", np.zeros((64, 64), np.uint16), "16UC1"),
        *(infrared("infra1", left), infrared("infra2", right)),
        *(motion("gyro", gyro), motion("accel", accel)),
    ]
    return write_records(path, kind, heapq.merge(*topics, key=lambda record: record[1]))


def write_viewer_bag(folder, path):
    """Its times of recording count from 0, and its frames are all called "0"."""
    mav0, make = Path(folder) / "mav0", Messages("ros1")
    left, right = stereo_pair(mav0, rectified=False)
    start_ns = next(read_table(mav0 / "imu0/data.csv"))[0] - 10**9

    def transform(stream, imu_from_stream):
        return f"{stream}/tf/0", 1, make.transform(inv(imu_from_stream) @ left.imu_from_camera)

    def video(name, camera, images, encoding):
        stream = f"/device_0/sensor_0/{name}"
        empty = {"r": np.zeros(9), "p": np.zeros(12), "model": "Brown Conrady"}
        yield (
            f"{stream}/info/camera_info",
            1,
            make.camera_info(camera.size, camera.k, camera.d, **empty),
        )
        yield transform(stream, camera.imu_from_camera)
        for stamp_ns, pixels in images:
            image = make.image(stamp_ns, pixels, encoding, frame="0")
            yield f"{stream}/image/data", stamp_ns - start_ns, image

    def motion(name, rows):
        stream = f"/device_0/sensor_2/{name}"
        yield transform(stream, np.eye(4))
        for stamp_ns, vector in rows:
            vectors = (vector, (0, 0, 0)) if name == "Gyro_0" else ((0, 0, 0), vector)
            yield f"{stream}/imu/data", stamp_ns - start_ns, make.imu(stamp_ns, *vectors, frame="0")

    depth = [(start_ns + 10**9, np.zeros(left.size[::-1], np.uint16))]
    emitter = make.store.types["std_msgs/msg/Float32"](1.0)
    topics = [
        [("/device_0/sensor_0/option/Emitter_Enabled/value", 1, emitter)],
        video("Depth_0", left, depth, "mono16"),
        video("Infrared_1", left, left.images(), "8UC1"),
        video("Infrared_2", right, right.images(), "8UC1"),
        *map(motion, ("Gyro_0", "Accel_0"), imu_halves(mav0, None)),
    ]
    records = heapq.merge(*topics, key=lambda record: record[1])
    return write_records(path, "ros1", records, image_tail=np.float32(0.001).tobytes())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("path")
    parser.add_argument("--raw", action="store_true", help="do not rectify the images")
    parser.add_argument("--viewer", action="store_true", help="as the RealSense Viewer would")
    options = parser.parse_args()
    if options.viewer:
        write_viewer_bag(options.folder, options.path)
    else:
        write_realsense_bag(options.folder, options.path, rectified=not options.raw)
