"""Feeds a video file and its IMU's samples to the live input.

The tables here are plain ones, which ingest writes from whatever the user has: no header, and in
each row a time in nanoseconds and SI values, with commas between them.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Final

import numpy as np

from otolith._sensor_messages import imu_sample, raw_image
from otolith.bag.feeder import send
from otolith.bag.readings import Reading
from otolith.bag.roles import Role
from otolith.bag.split_imu import join_imu
from otolith.errors import BagError
from otolith.input import Input
from otolith.v1.input_pb2 import CameraImage, SensorMessage

if TYPE_CHECKING:
    from av import VideoFrame
    from av.video.stream import VideoStream

# The same as in common/files/bag_layout.cc.
_SUFFIXES: Final = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mts", ".lrv")
# A table that begins within this of the video's time 0 is on the video's clock.
_SAME_START_NS: Final = 10**9
_LARGEST_SIDE: Final = 8192


def is_video(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def size_of(path: Path) -> tuple[int, int]:
    with _open(path) as stream:
        return stream.width, stream.height


def describe(path: Path) -> str:
    with _open(path) as stream:
        rate = f", {float(stream.average_rate):.1f} Hz" if stream.average_rate else ""
        return f"{path}  {stream.codec_context.name} video, {stream.width}x{stream.height}{rate}"


def feed_video(
    path: Path, tables: Path | None, sensors: Input, rate: float | None, warn: Callable[[str], None]
) -> None:
    """Like feed_bag."""
    if tables is None:
        raise BagError(f"{path}: a video needs its IMU's samples; give --tables DIR")
    status = sensors.status()
    if len(status.rig.cameras) != 1:
        raise BagError(f"{path}: a video is one camera, so give --mode mono-imu, not {status.mode}")
    imu = _read_imu(tables, warn)
    first = next(imu, None)
    if first is None or first.stamp_ns is None:
        raise BagError(f"{tables}: the IMU's table has no samples")
    camera = status.rig.cameras[0]
    with _open(path) as stream:
        frames = _decode(stream, path)
        if (tables / "frames.csv").exists():
            stamped = _stamp_by_table(frames, tables / "frames.csv", stream.frames, warn)
        else:
            start_ns = _start_on_imu_clock(first.stamp_ns, status.rig.time_offset_s, warn)
            stamped = _stamp_by_video(frames, start_ns, path)
        number = next(iter(status.camera_numbers), 0)
        images = _as_readings(stamped, number, (camera.width, camera.height), warn)
        send({Role.IMU: itertools.chain([first], imu), Role.CAM0: images}, sensors, rate)


@contextmanager
def _open(path: Path) -> Iterator[VideoStream]:
    import av  # It takes long to load, and bags do without it.

    try:
        # As an open file, its name cannot pass for a URL. Nor may its content name others.
        options = {"protocol_whitelist": "none"}
        with (
            path.open("rb") as file,
            av.open(file, "r", container_options=options, metadata_errors="replace") as container,
        ):
            if not container.streams.video or container.streams.video[0].codec_context is None:
                raise BagError(f"{path}: the file has no video that can be decoded")
            stream = container.streams.video[0]
            if (
                not 0
                < min(stream.width, stream.height)
                <= max(stream.width, stream.height)
                <= _LARGEST_SIDE
            ):
                raise BagError(
                    f"{path}: the video is {stream.width}x{stream.height}, and the limit is "
                    f"{_LARGEST_SIDE} pixels a side"
                )
            yield stream
    except (av.FFmpegError, OSError) as error:
        raise BagError(f"{path}: the video cannot be read ({error.strerror or error})") from error


def _decode(stream: VideoStream, path: Path) -> Iterator[VideoFrame | str]:
    """Each frame in the order of showing, or why one is missing."""
    import av

    assert isinstance(stream.container, av.container.InputContainer)
    for number, packet in enumerate(stream.container.demux(stream), start=1):
        try:
            yield from stream.decode(packet)
        except av.InvalidDataError:
            yield f"{path.name}, frame {number}: it cannot be decoded"


def _start_on_imu_clock(first_imu_ns: int, offset_s: float, warn: Callable[[str], None]) -> int:
    if first_imu_ns - offset_s * 1e9 <= _SAME_START_NS:
        return 0
    warn(
        f"the IMU's table begins at {first_imu_ns / 1e9:.3f} s and nothing gives the frames' "
        "times, so the video is taken to begin with its first row. If that is more than 0.5 s off, "
        "set timeshift_cam_imu in the calibration, or give a table of the frames' times"
    )
    return first_imu_ns


def _stamp_by_video(
    frames: Iterable[VideoFrame | str], start_ns: int, path: Path
) -> Iterator[tuple[int, VideoFrame] | str]:
    first_pts = None
    for frame in frames:
        if isinstance(frame, str):
            yield frame
        elif frame.pts is None or frame.time_base is None:
            raise BagError(f"{path}: its frames have no times; give a table of them")
        else:
            first_pts = frame.pts if first_pts is None else first_pts
            yield start_ns + round((frame.pts - first_pts) * frame.time_base * 10**9), frame


def _stamp_by_table(
    frames: Iterable[VideoFrame | str], file: Path, stated: int, warn: Callable[[str], None]
) -> Iterator[tuple[int, VideoFrame] | str]:
    rows = sum(1 for _ in _read_rows(file, 0))
    stamps = (stamp_ns for stamp_ns, _ in _read_rows(file, 0))

    def tell(count: int) -> None:
        if count != rows:
            warn(
                f"the video has {count} frames and the table of their times {rows} rows; they are "
                "paired from the start, and the rest is left out"
            )

    if stated:  # Not every container says so beforehand.
        tell(stated)
    count = 0
    for frame in frames:
        count += 1
        if (stamp_ns := next(stamps, None)) is not None:
            yield frame if isinstance(frame, str) else (stamp_ns, frame)
    if not stated:
        tell(count)


def _as_readings(
    stamped: Iterable[tuple[int, VideoFrame] | str],
    camera: int,
    size: tuple[int, int],
    warn: Callable[[str], None],
) -> Iterator[Reading]:
    told = False
    for number, entry in enumerate(stamped, start=1):
        if isinstance(entry, str):
            yield Reading(None, SensorMessage(skipped_image=entry), number)
            continue
        stamp_ns, frame = entry
        turns, (width, height) = _fit(frame, size)
        if not told and (turns or (width, height) != (frame.width, frame.height)):
            told = True
            how = "turned upright" if turns else "scaled"
            warn(
                f"the {frame.width}x{frame.height} frames are {how} for the "
                f"{size[0]}x{size[1]} calibration"
            )
        grey = frame.reformat(width, height, "gray", interpolation="AREA").to_ndarray()
        pixels = raw_image(np.rot90(grey, turns), None)
        image = CameraImage(timestamp_ns=stamp_ns, camera=camera, raw=pixels)
        yield Reading(stamp_ns, SensorMessage(image=image), number)


def _fit(frame: VideoFrame, size: tuple[int, int]) -> tuple[int, tuple[int, int]]:
    """The size to scale a frame to, after the quarter turns that then give it the calibration's.

    Frames stay as they are stored, which is as the sensor read them, unless only the upright ones
    have the calibration's shape.
    """

    def has_shape(width: int, height: int) -> bool:
        return abs(frame.width * height - frame.height * width) <= 0.005 * frame.width * height

    turns = round(frame.rotation / 90) % 4
    if has_shape(*size):
        return 0, size
    if turns % 2 and has_shape(size[1], size[0]):
        return turns, (size[1], size[0])
    raise BagError(
        f"the video is {frame.width}x{frame.height}, but the calibration says {size[0]}x{size[1]}, "
        "which is another shape; calibrate with the camera's settings for this video"
    )


def _read_imu(tables: Path, warn: Callable[[str], None]) -> Iterator[Reading]:
    if not (tables / "gyro.csv").exists():
        return _read_samples(tables / "imu.csv", 6)
    gyro, accel = (_read_samples(tables / name, 3) for name in ("gyro.csv", "accel.csv"))
    return join_imu(gyro, accel, ("the gyro's table", "the accelerometer's table"), warn)


def _read_samples(file: Path, width: int) -> Iterator[Reading]:
    """With three values a row, both vectors of a sample are those."""
    for number, (stamp_ns, values) in enumerate(_read_rows(file, width), start=1):
        message = SensorMessage()
        message.imu.samples.append(imu_sample(stamp_ns, values[:3], values[-3:]))
        yield Reading(stamp_ns, message, number)


def _read_rows(file: Path, width: int) -> Iterator[tuple[int, list[float]]]:
    number = 0
    try:
        with file.open(encoding="ascii") as lines:
            for number, line in enumerate(lines, start=1):  # noqa: B007
                stamp, *values = line.split(",")
                if len(values) != width or not 0 <= int(stamp) < 2**63:
                    raise ValueError
                yield int(stamp), list(map(float, values))
    except OSError as error:
        raise BagError(f"{file}: {error.strerror}") from error
    except ValueError:
        raise BagError(
            f"{file}:{number}: expected a time in nanoseconds and {width} numbers"
        ) from None
