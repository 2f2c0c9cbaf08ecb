"""Enums to which a later release may add."""

from __future__ import annotations

from enum import IntEnum


class OpenEnum(IntEnum):
    """A number that this package does not know becomes a member named UNKNOWN_<number>.

    Such a member compares and converts as its number, and iterating over the enum leaves it out.
    """

    @classmethod
    def _missing_(cls, value: object) -> OpenEnum | None:
        # Protobuf's 0 is a field that was never set, which no release sends.
        if not isinstance(value, int) or value <= 0:
            return None
        member = int.__new__(cls, value)
        member._name_ = f"UNKNOWN_{value}"
        member._value_ = value
        return member

    @property
    def known(self) -> bool:
        return self.name in type(self).__members__
