"""What the names of topics tell."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

from otolith.ros.topics import Topic


def find_named(topics: Sequence[Topic], name: str) -> Topic | None:
    """The topic with this name or else its compressed form. A leading slash does not count."""
    for wanted in (name, f"{name}/compressed"):
        for topic in topics:
            if topic.name.lstrip("/") == wanted.lstrip("/"):
                return topic
    return None


def sensor_name(topic: Topic) -> str:
    """The same for a camera's raw and compressed topics."""
    return topic.name.lstrip("/").removesuffix("/compressed")


def is_depth(topic: Topic) -> bool:
    """The word alone does not tell, since /depth_camera/infra1 has plain images."""
    folders = r"depth(_\d+|_registered)?|aligned_depth[^/]*|disparity|confidence(_\d+)?"
    pattern = rf"(^|/)({folders})/|(depth|disparity|confidence)[^/]*$"
    return re.search(pattern, sensor_name(topic).lower()) is not None


def words(name: str) -> list[str]:
    """The runs of letters, in lower case. A capital after a small letter begins a word."""
    return [word.lower() for word in re.findall(r"[A-Z]+[a-z]*|[a-z]+", name)]


def is_infrared(name: str) -> bool:
    return not {"infra", "infrared", "ir"}.isdisjoint(words(name))


def is_rectified(name: str) -> bool:
    return not {"rect", "rectified", "undistorted"}.isdisjoint(words(name))


def tells_side(name: str) -> bool:
    """Whether a pair's names say which is on the left. cam0 and cam1 may be either way round."""
    return is_infrared(name) or not {"left", "right", "fisheye"}.isdisjoint(words(name))


def shared_folders(a: str, b: str) -> int:
    """How many leading parts two names have in common, which is many for one device's topics."""
    parts = zip(a.strip("/").split("/"), b.strip("/").split("/"), strict=False)
    return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], parts))


def info_names(image: Topic) -> list[str]:
    """Where an image topic's CameraInfo may be, the likeliest first."""
    name = sensor_name(image)
    folder, _, leaf = name.rpartition("/")
    return [
        f"{name}/camera_info",
        f"{folder}/{re.sub('image.*|$', 'camera_info', leaf, count=1)}",
        f"{folder}/camera_info",
        f"{folder.removesuffix('/image')}/info/camera_info",  # The RealSense Viewer's.
    ]


def accelerometer_of(gyro: Topic, topics: Sequence[Topic]) -> Topic | None:
    """The topic whose name differs only in saying accelerometer where this one says gyro."""
    around = re.split("gyroscope|gyro|gyr", gyro.name.lower())
    if len(around) == 1:
        return None
    pattern = "(accelerometer|acceleration|accel|acc)".join(map(re.escape, around))
    return next((each for each in topics if re.fullmatch(pattern, each.name.lower())), None)


def whole_imus(topics: Sequence[Topic]) -> list[Topic]:
    """A topic for each IMU among these of type Imu. A gyro's stands for its accelerometer's too.

    A driver that joins the two publishes them apart as well, and then the joined topic counts.
    """
    halves = {gyro: accel for gyro in topics if (accel := accelerometer_of(gyro, topics))}
    joined = [each for each in topics if each not in (*halves, *halves.values())]

    def is_joined(gyro: Topic) -> bool:
        device = gyro.name.lower().partition("gyr")[0].rpartition("/")[0]
        return any(each.name.lower().startswith(f"{device}/imu") for each in joined)

    return joined + [gyro for gyro in halves if not is_joined(gyro)]


def stereo_pairs(topics: Sequence[Topic]) -> list[tuple[Topic, Topic]]:
    """Left and right topics whose names differ only as left and right, l and r, or n and n + 1."""
    return [pair for pair in itertools.permutations(topics, 2) if _is_pair(*pair)]


def numbered_series(topics: Sequence[Topic]) -> list[dict[int, Topic]]:
    """Groups of topics whose names differ only in a number, each by that number."""
    groups: dict[tuple[str, ...], dict[int, Topic]] = defaultdict(dict)
    for topic in topics:
        tokens = _tokens(topic)
        for place, number in enumerate(tokens):
            if number.isdecimal():
                groups[(*tokens[:place], "", *tokens[place + 1 :])][int(number)] = topic
    return [group for group in groups.values() if len(group) > 1]


def _is_pair(left: Topic, right: Topic) -> bool:
    lefts, rights = _tokens(left), _tokens(right)
    if len(lefts) != len(rights):
        return False
    differences = [(a, b) for a, b in zip(lefts, rights, strict=True) if a != b]
    return bool(differences) and all(_is_left_of(a, b) for a, b in differences)


def _tokens(topic: Topic) -> list[str]:
    return re.findall(r"left|right|[0-9]+|.", sensor_name(topic).lower())


def _is_left_of(a: str, b: str) -> bool:
    if a.isdecimal() and b.isdecimal():
        return int(a) + 1 == int(b)
    return (a, b) in (("left", "right"), ("l", "r"))
