"""Chooses a topic for each sensor of the rig: by flag, by the calibration, or else by type."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final

from otolith.bag.roles import Role
from otolith.errors import BagError
from otolith.ros.topic_names import (
    accelerometer_of,
    find_named,
    is_depth,
    numbered_series,
    sensor_name,
    stereo_pairs,
    whole_imus,
)
from otolith.ros.topics import Topic
from otolith.v1.input_pb2 import InputStatus

ROLE_NAMES: Final = (
    "cam0 to cam7, left, right, imu, gnss or wheel, or gyro and accel for an IMU on two topics"
)


def parse_flags(flags: Sequence[str]) -> dict[Role, str]:
    """From the values of `--topic ROLE=NAME`."""
    roles = {name.lower(): role for name, role in Role.__members__.items()}
    names: dict[Role, str] = {}
    for flag in flags:
        label, _, name = flag.partition("=")
        if label not in roles or not name:
            raise BagError(f"--topic {flag}: give ROLE=NAME, where ROLE is {ROLE_NAMES}")
        names |= _imu_names(name) if roles[label] is Role.IMU else {roles[label]: name}
    if Role.ACCEL in names and Role.IMU not in names:
        raise BagError(f"--topic accel={names[Role.ACCEL]}: give --topic gyro=NAME too")
    return names


def with_usual(
    flags: Mapping[Role, str],
    usual: Mapping[Role, str],
    topics: Sequence[Topic],
    warn: Callable[[str], None],
) -> dict[Role, str]:
    """Adds to the flags the topics that a calibration names, if the bag has them."""
    joined = dict(flags)
    for role, name in usual.items():
        if role in flags or (role is Role.ACCEL and Role.IMU in flags):
            continue
        if find_named([each for each in topics if each.type in role.types and each.count], name):
            joined[role] = name
        else:
            warn(f"the bag has nothing on the calibration's {role.label} topic, {name}")
    return joined


def find_flagged(topics: Sequence[Topic], flags: Mapping[Role, str]) -> dict[Role, Topic]:
    """The cameras and the IMU that flags name, before there is a rig."""
    found: dict[Role, Topic] = {}
    for role, name in flags.items():
        if role.is_camera or role in (Role.IMU, Role.ACCEL):
            found[role] = _find_flagged(topics, role, name, role.label, found)
    return found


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
    choice.take_numbered()
    choice.check_sensors_exist()
    choice.take_by_type()
    choice.take_accelerometer()
    choice.report_missing_cameras()
    return choice.chosen


def _imu_names(name: str) -> dict[Role, str]:
    """An IMU on two topics is named as GYRO,ACCEL."""
    return dict(zip((Role.IMU, Role.ACCEL), map(str.strip, name.split(",", 1)), strict=False))


def _find_flagged(
    topics: Sequence[Topic], role: Role, name: str, label: str, taken: Mapping[Role, Topic]
) -> Topic:
    flag = f"--topic {label}={name}"
    topic = find_named([each for each in topics if each.type in role.types and each.count], name)
    if topic is None:
        problem = f"{flag}: there are no {_type_names(role)} messages on that topic"
        raise _listing_error(problem, topics)
    if sensor_name(topic) in map(sensor_name, taken.values()):
        raise BagError(
            f"{flag}: two roles cannot be the same {'camera' if role.is_camera else 'topic'}"
        )
    return topic


def _listing_error(problem: str, topics: Sequence[Topic]) -> BagError:
    listing = "".join(f"\n  {topic}" for topic in topics) or " no topics"
    return BagError(f"{problem}. The bag has:{listing}")


def _camera_roles(status: InputStatus) -> list[Role]:
    numbers = status.camera_numbers or range(len(status.rig.cameras))  # An older server has none.
    return [Role.of_camera(number) for number in numbers]


def _calibrated_names(status: InputStatus) -> dict[Role, str]:
    """For the IMU and every camera of the calibration, in use or not. A name may be empty."""
    names = status.topics
    cameras = names.cameras or [names.left, names.right]
    return _imu_names(names.imu) | {Role.of_camera(i): name for i, name in enumerate(cameras)}


def _needed_roles(status: InputStatus) -> list[Role]:
    """Those without which the rig cannot run. It can without its third and later cameras."""
    roles = _camera_roles(status)[:2]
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
        self._cameras = _camera_roles(status)
        self._calibrated = _calibrated_names(status)
        self._wanted = list(dict.fromkeys([*self._needed, *self._cameras, Role.GNSS]))

    def take_flagged(self, flags: Mapping[Role, str]) -> None:
        for role, name in flags.items():
            flag = f"--topic {self._label(role)}={name}"
            if role is Role.WHEEL and Role.IMU not in self._needed:
                raise BagError(
                    f"{flag}: wheels need an IMU, which {self._status.mode} does not use"
                )
            if (Role.IMU if role is Role.ACCEL else role) not in (*self._wanted, Role.WHEEL):
                self._warn(f"{flag} is ignored: this run of {self._status.mode} does not use it")
            elif role is Role.GNSS and name == "none":
                if role in self._needed:
                    raise BagError(f"{flag}: the mode {self._status.mode} cannot do without fixes")
                self._wanted.remove(role)
            else:
                label = self._label(role)
                self.chosen[role] = _find_flagged(self._topics, role, name, label, self.chosen)

    def take_calibrated(self) -> None:
        for role, name in self._calibrated.items():
            if name and self._is_open(role) and (topic := find_named(self._free(role), name)):
                self.chosen[role] = topic

    def take_numbered(self) -> None:
        """With more than two cameras in the calibration, topics may be numbered as they are."""
        count = max(role.camera for role in [*self._cameras, *self._calibrated]) + 1
        if count <= 2:
            return
        known = {role: topic for role, topic in self.chosen.items() if role.is_camera}
        free = self._free_sensors(Role.CAM0)
        for series in numbered_series([*known.values(), *free]):
            # They may count from 1, but only a whole set shows that the first is not missing.
            first = 1 if sorted(series) == list(range(1, count + 1)) else 0
            numbered = {role: series.get(first + role.camera) for role in self._cameras}
            has_first = first in series or bool(known)
            is_all = len(series) == len(free)
            if has_first and (known.items() <= numbered.items() if known else is_all):
                for role, topic in numbered.items():
                    if topic and self._is_open(role):
                        self._take_guess(role, topic)
                return

    def check_sensors_exist(self) -> None:
        for role in self._needed:
            is_second = role in self._cameras[1:]
            if self._sensors_like(role) < (2 if is_second else 1):
                lack = "second camera" if is_second else f"{_type_names(role)} messages"
                mode = self._status.mode
                raise self._error(f"the bag has no {lack}, which {mode} needs; {self._remedy()}")
        if self._has_unused_images():
            self._warn("the rig has no camera; to use the bag's images, give --calibration FILE")

    def take_by_type(self) -> None:
        """Not for cam2 and later: an image topic that is left over may be of any other camera."""
        for role in filter(self._is_open, self._wanted):
            if role < Role.CAM2 and (candidates := self._candidates(role)):
                self._take_guess(role, self._single_out(role, candidates))

    def take_accelerometer(self) -> None:
        """If the IMU's topic is only its gyro's or only its accelerometer's, adds the other."""
        if Role.IMU not in self.chosen or Role.ACCEL in self.chosen:
            return
        imu, free = self.chosen[Role.IMU], self._free(Role.ACCEL)
        name = self._calibrated.get(Role.ACCEL)
        is_calibrated = name and find_named([imu], self._calibrated[Role.IMU])
        if name and is_calibrated and not find_named(free, name):
            raise self._error(f"the calibration's accelerometer, {name}, has no Imu messages")
        if (
            accel := find_named(free, name)
            if name and is_calibrated
            else accelerometer_of(imu, free)
        ):
            self.chosen[Role.ACCEL] = accel
        elif gyro := next((each for each in free if accelerometer_of(each, [imu])), None):
            self.chosen |= {Role.IMU: gyro, Role.ACCEL: imu}

    def report_missing_cameras(self) -> None:
        for role in filter(self._is_open, self._cameras):
            label, name = self._label(role), self._calibrated.get(role)
            problem = f"no topic was found for {label}" + (
                f", {name} by the calibration" if name else ""
            )
            remedy = f"name one with --topic {label}=NAME, or choose cameras with --cameras"
            if role in self._needed:
                raise self._error(f"{problem}; {remedy}")
            self._warn(f"{problem}, so it is left out; {remedy}")

    def _take_guess(self, role: Role, topic: Topic) -> None:
        self.chosen[role] = topic
        if name := self._calibrated.get(role):
            self._warn(f"{self._label(role)} is {topic.name}, not the calibration's {name}")

    def _label(self, role: Role) -> str:
        """Only a stereo pair has a left and a right camera."""
        by_number = role.is_camera and self._status.mode == "multi-imu"
        return f"cam{role.camera}" if by_number else role.label

    def _single_out(self, role: Role, candidates: Sequence[Topic]) -> Topic:
        if role.is_camera and len(candidates) > 1:
            candidates = self._by_stereo_names(role, candidates) or candidates
        if len(candidates) == 1:
            return candidates[0]
        none = ", or --topic gnss=none" if role is Role.GNSS and role not in self._needed else ""
        roles = [role, Role.RIGHT] if role is Role.LEFT and self._is_open(Role.RIGHT) else [role]
        flags = " ".join(f"--topic {self._label(each)}=NAME" for each in roles)
        raise self._error(f"several topics could be {self._label(role)}; choose with {flags}{none}")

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
        return not self._cameras and self._sensors_like(Role.LEFT) > 0

    def _sensors_like(self, role: Role) -> int:
        """How many sensors of this role's type the bag has, chosen or not."""
        chosen = sum(topic.type in role.types for topic in self.chosen.values())
        return chosen + len(self._free_sensors(role))

    def _is_open(self, role: Role) -> bool:
        return role in self._wanted and role not in self.chosen

    def _of_type(self, role: Role) -> list[Topic]:
        return [topic for topic in self._topics if topic.type in role.types and topic.count > 0]

    def _free(self, role: Role) -> list[Topic]:
        taken = {sensor_name(topic) for topic in self.chosen.values()}
        return [topic for topic in self._of_type(role) if sensor_name(topic) not in taken]

    def _candidates(self, role: Role) -> list[Topic]:
        """The free sensors, but for those that the calibration gives to cam2 and later."""
        free = self._free_sensors(role)
        names = [name for each, name in self._calibrated.items() if name and each >= Role.CAM2]
        reserved = [find_named(free, name) for name in names]
        return [topic for topic in free if topic not in reserved]

    def _free_sensors(self, role: Role) -> list[Topic]:
        """A topic for each free sensor. Raw images come before their compressed form."""
        by_sensor: dict[str, Topic] = {}
        for topic in sorted(self._free(role), key=lambda topic: topic.name):
            if not (role.is_camera and is_depth(topic)):
                by_sensor.setdefault(sensor_name(topic), topic)
        sensors = list(by_sensor.values())
        return whole_imus(sensors) if role is Role.IMU else sensors

    def _error(self, problem: str) -> BagError:
        return _listing_error(problem, self._topics)


def _type_names(role: Role) -> str:
    return " or ".join(name.rpartition("/")[2] for name in role.types)
