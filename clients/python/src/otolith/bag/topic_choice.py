"""Chooses a topic for each sensor of the rig: by flag, by the calibration, or else by type."""

from collections.abc import Callable, Mapping, Sequence

from otolith.bag.reader import Topic
from otolith.bag.roles import Role
from otolith.bag.topic_names import find_named, is_depth, sensor_name, stereo_pairs
from otolith.errors import BagError
from otolith.v1.input_pb2 import InputStatus


def parse_flags(flags: Sequence[str]) -> dict[Role, str]:
    """From the values of `--topic ROLE=NAME`."""
    roles = {role.label: role for role in Role}
    names = {}
    for flag in flags:
        label, _, name = flag.partition("=")
        if label not in roles or not name:
            raise BagError(
                f"--topic {flag}: give ROLE=NAME, where ROLE is left, right, imu or gnss"
            )
        names[roles[label]] = name
    return names


def choose_topics(
    topics: Sequence[Topic],
    status: InputStatus,
    flags: Mapping[Role, str],
    warn: Callable[[str], None],
) -> dict[Role, Topic]:
    """Raises a BagError that lists the topics and names the fix, unless the choice is clear."""
    choice = _Choice(topics, status, warn)
    choice.take_flagged(flags)
    choice.take_calibrated()
    choice.check_sensors_exist()
    choice.take_by_type()
    return choice.chosen


def _needed_roles(status: InputStatus) -> list[Role]:
    """Those without which the rig cannot run."""
    roles = [Role.LEFT, Role.RIGHT][: len(status.rig.cameras)]
    if status.rig.HasField("imu_noise"):
        roles.append(Role.IMU)
    if status.mode == "imu-gnss":
        roles.append(Role.GNSS)
    return roles


class _Choice:
    def __init__(
        self, topics: Sequence[Topic], status: InputStatus, warn: Callable[[str], None]
    ) -> None:
        self.chosen: dict[Role, Topic] = {}
        self._topics = topics
        self._status = status
        self._warn = warn
        self._needed = _needed_roles(status)
        self._wanted = list(dict.fromkeys([*self._needed, Role.GNSS]))

    def take_flagged(self, flags: Mapping[Role, str]) -> None:
        for role, name in flags.items():
            flag = f"--topic {role.label}={name}"
            if role not in self._wanted:
                self._warn(f"{flag} is ignored: the mode {self._status.mode} does not use it")
            elif role is Role.GNSS and name == "none":
                if role in self._needed:
                    raise BagError(f"{flag}: the mode {self._status.mode} cannot do without fixes")
                self._wanted.remove(role)
            elif topic := find_named(self._free(role), name):
                self.chosen[role] = topic
            elif find_named(self._of_type(role), name):
                raise BagError(f"{flag}: left and right cannot be the same camera")
            else:
                raise self._error(
                    f"{flag}: there are no {_type_names(role)} messages on that topic"
                )

    def take_calibrated(self) -> None:
        names = self._status.topics
        for role, name in (
            (Role.LEFT, names.left),
            (Role.RIGHT, names.right),
            (Role.IMU, names.imu),
        ):
            if name and self._is_open(role) and (topic := find_named(self._free(role), name)):
                self.chosen[role] = topic

    def check_sensors_exist(self) -> None:
        for role in self._needed:
            if self._sensors_like(role) < (2 if role is Role.RIGHT else 1):
                lack = "second camera" if role is Role.RIGHT else f"{_type_names(role)} messages"
                mode = self._status.mode
                raise self._error(f"the bag has no {lack}, which {mode} needs; {self._remedy()}")
        if self._has_unused_images():
            self._warn("the rig has no camera; to use the bag's images, give --calibration FILE")

    def take_by_type(self) -> None:
        for role in filter(self._is_open, self._wanted):
            if candidates := self._candidates(role):
                topic = self.chosen[role] = self._single_out(role, candidates)
                if name := getattr(self._status.topics, role.label, ""):
                    self._warn(f"{role.label} is {topic.name}, not the calibration's {name}")

    def _single_out(self, role: Role, candidates: Sequence[Topic]) -> Topic:
        if role.is_camera and len(candidates) > 1:
            candidates = self._by_stereo_names(role, candidates) or candidates
        if len(candidates) == 1:
            return candidates[0]
        none = ", or --topic gnss=none" if role is Role.GNSS and role not in self._needed else ""
        roles = [role, Role.RIGHT] if role is Role.LEFT and self._is_open(Role.RIGHT) else [role]
        flags = " ".join(f"--topic {each.label}=NAME" for each in roles)
        raise self._error(f"several topics could be {role.label}; choose with {flags}{none}")

    def _by_stereo_names(self, role: Role, candidates: Sequence[Topic]) -> list[Topic]:
        other = Role.RIGHT if role is Role.LEFT else Role.LEFT
        if other not in self._needed and len(candidates) > 2:
            return []  # One camera is wanted, and it may well be the one outside the pair.
        known = [self.chosen[other]] if other in self.chosen else []
        pairs = [
            {Role.LEFT: left, Role.RIGHT: right}
            for left, right in stereo_pairs([*candidates, *known])
        ]
        return [pair[role] for pair in pairs if not known or pair[other] in known]

    def _remedy(self) -> str:
        cameras, imus, receivers = map(self._sensors_like, (Role.LEFT, Role.IMU, Role.GNSS))
        if self._has_unused_images():
            return "to use its images, give --calibration FILE"
        if cameras and imus:
            return "use --mode mono-imu"
        if cameras >= 2:
            return "use --mode stereo"
        if imus and receivers:
            return "use --mode imu-gnss"
        return "Otolith needs two cameras, or an IMU with a camera or GNSS"

    def _has_unused_images(self) -> bool:
        return Role.LEFT not in self._needed and self._sensors_like(Role.LEFT) > 0

    def _sensors_like(self, role: Role) -> int:
        """How many sensors of this role's type the bag has, chosen or not."""
        chosen = sum(topic.type in role.types for topic in self.chosen.values())
        return chosen + len(self._candidates(role))

    def _is_open(self, role: Role) -> bool:
        return role in self._wanted and role not in self.chosen

    def _of_type(self, role: Role) -> list[Topic]:
        return [topic for topic in self._topics if topic.type in role.types and topic.count > 0]

    def _free(self, role: Role) -> list[Topic]:
        taken = {sensor_name(topic) for topic in self.chosen.values()}
        return [topic for topic in self._of_type(role) if sensor_name(topic) not in taken]

    def _candidates(self, role: Role) -> list[Topic]:
        """A topic for each free sensor. Raw images come before their compressed form."""
        by_sensor: dict[str, Topic] = {}
        for topic in sorted(self._free(role), key=lambda topic: topic.name):
            if not (role.is_camera and is_depth(topic)):
                by_sensor.setdefault(sensor_name(topic), topic)
        return list(by_sensor.values())

    def _error(self, problem: str) -> BagError:
        listing = "".join(f"\n  {topic}" for topic in self._topics) or " no topics"
        return BagError(f"{problem}. The bag has:{listing}")


def _type_names(role: Role) -> str:
    return " or ".join(name.rpartition("/")[2] for name in role.types)
