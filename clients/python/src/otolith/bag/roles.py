"""The parts that a topic can play."""

from enum import IntEnum

from otolith.bag.reader import COMPRESSED_IMAGE, IMAGE, IMU, NAV_SAT_FIX


class Role(IntEnum):
    """Messages with equal stamps are sent in this order, so a frame finds all that it needs."""

    GNSS = 0
    IMU = 1
    LEFT = 2
    RIGHT = 3

    @property
    def label(self) -> str:
        """As in `--topic ROLE=NAME`."""
        return self.name.lower()

    @property
    def is_camera(self) -> bool:
        return self in (Role.LEFT, Role.RIGHT)

    @property
    def types(self) -> tuple[str, ...]:
        if self.is_camera:
            return (IMAGE, COMPRESSED_IMAGE)
        return (IMU,) if self is Role.IMU else (NAV_SAT_FIX,)
