"""The parts that a topic can play."""

from __future__ import annotations

from enum import IntEnum

from otolith.ros.topics import COMPRESSED_IMAGE, IMAGE, IMU, NAV_SAT_FIX, VELOCITY_TYPES


class Role(IntEnum):
    """Messages with equal stamps are sent in this order, so a frame finds all that it needs."""

    ACCEL = -2
    """Only for an IMU on two topics, whose other one is the gyro's."""
    WHEEL = -1
    GNSS = 0
    IMU = GYRO = 1
    LEFT = CAM0 = 2
    RIGHT = CAM1 = 3
    CAM2 = 4
    CAM3 = 5
    CAM4 = 6
    CAM5 = 7
    CAM6 = 8
    CAM7 = 9

    @classmethod
    def of_camera(cls, number: int) -> Role:
        return cls(cls.CAM0 + number)

    @property
    def label(self) -> str:
        """As in `--topic ROLE=NAME`."""
        return self.name.lower()

    @property
    def is_camera(self) -> bool:
        return self >= Role.CAM0

    @property
    def camera(self) -> int:
        """A camera's number in the calibration."""
        return self - Role.CAM0

    @property
    def types(self) -> tuple[str, ...]:
        if self.is_camera:
            return (IMAGE, COMPRESSED_IMAGE)
        return {Role.WHEEL: VELOCITY_TYPES, Role.GNSS: (NAV_SAT_FIX,)}.get(self, (IMU,))
