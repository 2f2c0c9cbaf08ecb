"""Writes bags for tests. As a program: bags.py EUROC_FOLDER PATH ros1|ros2|mcap [--raw]."""

import argparse
import csv
import heapq
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

KINDS = ("ros1", "ros2", "mcap")
TF = "tf2_msgs/msg/TFMessage"

# How long after its header stamp each topic is recorded. The cameras are further apart than two
# frames, so the order of recording is far from that of the stamps.
LAG_NS = {
    "/imu0": 2_000_000,
    "/cam0/image_raw": 30_000_000,
    "/cam1/image_raw": 170_000_000,
    **{f"/cam{number}/image_raw": number * 25_000_000 for number in range(2, 8)},
    "/fix": 400_000_000,
    "/odom": 15_000_000,
}


class Messages:
    """Makes and serializes sensor messages for one kind of bag."""

    def __init__(self, kind):
        self._ros1 = kind == "ros1"
        self.store = get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_HUMBLE)

    def imu(self, stamp_ns, gyro=(0.0, 0.0, 0.0), accel=(0.0, 0.0, 9.81), frame=""):
        return self._make(
            "sensor_msgs/msg/Imu",
            header=self._header(stamp_ns, frame),
            orientation=self._make("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0),
            orientation_covariance=np.zeros(9),
            angular_velocity=self._make("geometry_msgs/msg/Vector3", *gyro),
            angular_velocity_covariance=np.zeros(9),
            linear_acceleration=self._make("geometry_msgs/msg/Vector3", *accel),
            linear_acceleration_covariance=np.zeros(9),
        )

    def image(self, stamp_ns, pixels, encoding="mono8", width=None, big_endian=False, frame=""):
        return self._make(
            "sensor_msgs/msg/Image",
            header=self._header(stamp_ns, frame),
            height=pixels.shape[0],
            width=width or pixels.shape[1],
            encoding=encoding,
            is_bigendian=int(big_endian),
            step=pixels[0].nbytes,
            data=np.frombuffer(pixels.tobytes(), np.uint8),
        )

    def compressed_image(self, stamp_ns, data):
        return self._make(
            "sensor_msgs/msg/CompressedImage",
            header=self._header(stamp_ns),
            format="png" if data.startswith(b"\x89PNG") else "jpeg",
            data=np.frombuffer(data, np.uint8),
        )

    def fix(self, stamp_ns, place=(47.0, 8.0, 400.0), sigma=(1, 1, 2), status=0, covariance_type=2):
        return self._make(
            "sensor_msgs/msg/NavSatFix",
            header=self._header(stamp_ns),
            status=self._make("sensor_msgs/msg/NavSatStatus", status=status, service=1),
            latitude=place[0],
            longitude=place[1],
            altitude=place[2],
            position_covariance=np.diag(np.square(sigma, dtype=float)).ravel(),
            position_covariance_type=covariance_type,
        )

    def twist(self, stamp_ns, vx, vy=0.0, vz=0.0, wz=0.0, variances=(0,) * 6, kind="Odometry"):
        """`kind` is Odometry, TwistStamped or TwistWithCovarianceStamped."""

        def geometry(name, *values):
            return self._make(f"geometry_msgs/msg/{name}", *values)

        header = self._header(stamp_ns)
        twist = geometry("Twist", geometry("Vector3", vx, vy, vz), geometry("Vector3", 7, 8, wz))
        if kind == "TwistStamped":
            return geometry(kind, header, twist)
        twist = geometry("TwistWithCovariance", twist, np.diag(variances).astype(float).ravel())
        if kind == "TwistWithCovarianceStamped":
            return geometry(kind, header, twist)
        pose = geometry("Pose", geometry("Point", 1, 2, 3), geometry("Quaternion", 0, 0, 0, 1))
        pose = geometry("PoseWithCovariance", pose, np.zeros(36))
        return self._make("nav_msgs/msg/Odometry", header, "base_link", pose, twist)

    def camera_info(self, size, k, d=(), r=None, p=None, model="plumb_bob", frame="", **more):
        """`k`, `r` and `p` are matrices. `more` may have `binning` and `roi`, as (x, y, w, h)."""
        r = np.eye(3) if r is None else r
        p = np.c_[k, np.zeros(3)] if p is None else p
        arrays = {"d": d, "k": k, "r": r, "p": p}
        x, y, width, height = more.get("roi", (0, 0, 0, 0))
        return self._make(
            "sensor_msgs/msg/CameraInfo",
            header=self._header(0, frame),
            width=size[0],
            height=size[1],
            distortion_model=model,
            binning_x=more.get("binning", 0),
            binning_y=more.get("binning", 0),
            roi=self._make("sensor_msgs/msg/RegionOfInterest", x, y, height, width, False),
            **{
                name.upper() if self._ros1 else name: np.array(value, float).ravel()
                for name, value in arrays.items()
            },
        )

    def transform(self, matrix):
        # A rotation's quaternion is the eigenvector of this matrix with the largest eigenvalue.
        r = matrix[:3, :3]
        axis = np.array([r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]])
        form = np.block([[r + r.T - np.trace(r) * np.eye(3), axis[:, None]], [axis, np.trace(r)]])
        quaternion = np.linalg.eigh(form)[1][:, -1]
        return self._make(
            "geometry_msgs/msg/Transform",
            self._make("geometry_msgs/msg/Vector3", *matrix[:3, 3].tolist()),
            self._make("geometry_msgs/msg/Quaternion", *quaternion.tolist()),
        )

    def stamped_transform(self, parent, child, matrix):
        parts = self._header(0, parent), child, self.transform(matrix)
        return self._make("geometry_msgs/msg/TransformStamped", *parts)

    def tf(self, *links):
        """Each link is (parent, child, parent_from_child)."""
        if TF not in self.store.types:
            fields = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(fields, TF))
        return self._make(TF, [self.stamped_transform(*link) for link in links])

    def serialize(self, message):
        serialize = self.store.serialize_ros1 if self._ros1 else self.store.serialize_cdr
        return serialize(message, message.__msgtype__)

    def _header(self, stamp_ns, frame=""):
        stamp = self._make("builtin_interfaces/msg/Time", *divmod(stamp_ns, 10**9))
        sequence = {"seq": 0} if self._ros1 else {}
        return self._make("std_msgs/msg/Header", stamp=stamp, frame_id=frame, **sequence)

    def _make(self, name, *values, **fields):
        return self.store.types[name](*values, **fields)


def write_bag(euroc_folder, path, kind, compressed=True):
    """Writes a EuRoC folder's cameras, IMU, GNSS and wheels to a bag, and returns its path.

    `kind` is "ros1", "ros2" (a folder) or "mcap" (a bare file, which must be named *.mcap).
    """
    folder = Path(euroc_folder)
    mav0 = folder / "mav0" if (folder / "mav0").is_dir() else folder
    make = Messages(kind)

    def image(sensor, stamp_ns, cells):
        file = mav0 / sensor / "data" / cells[0]
        if compressed:
            return make.compressed_image(stamp_ns, file.read_bytes())
        with Image.open(file) as picture:
            return make.image(stamp_ns, np.asarray(picture.convert("L")))

    def imu(_, stamp_ns, cells):
        values = [float(cell) for cell in cells]
        return make.imu(stamp_ns, values[:3], values[3:6])

    def fix(_, stamp_ns, cells):
        values = [float(cell or "nan") for cell in cells]
        return make.fix(stamp_ns, values[:3], values[3:6], status=0 if cells[0] else -1)

    def wheel(_, stamp_ns, cells):
        return make.twist(stamp_ns, *(float(cell or 0) for cell in cells))

    def records(sensor, topic, convert):
        for stamp_ns, cells in read_table(mav0 / sensor / "data.csv"):
            yield topic, stamp_ns + LAG_NS[topic], convert(sensor, stamp_ns, cells)

    sensors = [
        *((f"cam{number}", f"/cam{number}/image_raw", image) for number in range(8)),
        ("imu0", "/imu0", imu),
        ("gnss0", "/fix", fix),
        ("wheel0", "/odom", wheel),
    ]
    topics = [records(*sensor) for sensor in sensors if (mav0 / sensor[0] / "data.csv").exists()]
    return write_records(path, kind, heapq.merge(*topics, key=lambda record: record[1]))


def write_records(path, kind, records, image_tail=b""):
    """Each record is (topic, time of recording, message). After a topic's first, bytes will do.

    `image_tail` follows each Image.
    """
    make = Messages(kind)
    make.tf()
    connections = {}
    with _writer(Path(path), kind) as writer:
        for topic, time_ns, message in records:
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message.__msgtype__, typestore=make.store
                )
            data = message if isinstance(message, bytes) else make.serialize(message)
            if image_tail and getattr(message, "encoding", None):
                data = bytes(data) + image_tail
            writer.write(connections[topic], time_ns, data)
    return Path(path)


def read_table(file):
    """The stamp and the other cells of each row of a EuRoC table."""
    with file.open(newline="") as lines:
        for cells in csv.reader(lines):
            if cells and not cells[0].startswith("#"):
                yield int(cells[0]), [cell.strip() for cell in cells[1:]]


@contextmanager
def _writer(path, kind):
    if kind == "ros1":
        with rosbag1.Writer(path) as writer:
            yield writer
    elif kind == "ros2":
        with rosbag2.Writer(path, version=9) as writer:
            yield writer
    elif kind == "mcap":
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            folder = Path(scratch) / "bag"
            plugin = rosbag2.StoragePlugin.MCAP
            with rosbag2.Writer(folder, version=9, storage_plugin=plugin) as writer:
                yield writer
            shutil.move(folder / "bag.mcap", path)
    else:
        raise ValueError(f"the kind is one of {KINDS}, not {kind!r}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("path")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--raw", action="store_true", help="decode the images to mono8")
    options = parser.parse_args()
    write_bag(options.folder, options.path, options.kind, compressed=not options.raw)
