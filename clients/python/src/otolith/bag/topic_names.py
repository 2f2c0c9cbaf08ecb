"""What the names of topics tell."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

from otolith.bag.reader import Topic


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
    pattern = r"(^|/)(depth|depth_registered|aligned_depth[^/]*)/|depth[^/]*$"
    return re.search(pattern, sensor_name(topic).lower()) is not None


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
