"""How the IMU sits in the vehicle, whose axes are forward, right and down (FRD)."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from otolith.geometry import Array

_DIRECTIONS: Final = {
    "f": (1, 0, 0),
    "b": (-1, 0, 0),
    "r": (0, 1, 0),
    "l": (0, -1, 0),
    "d": (0, 0, 1),
    "u": (0, 0, -1),
}


@dataclass(frozen=True, eq=False)
class Mounting:
    vehicle_from_body: Array
    """(3, 3). The body is Otolith's: the IMU or, without one, the first camera."""
    offset_m: Array
    """(3,), where the body is in the vehicle."""


def parse_axes(text: str) -> Array:
    """From the directions of x, y and z, such as "flu", or from degrees. Raises ValueError."""
    if not text.isalpha():
        return from_euler(*np.radians(parse_vector(text)))
    if len(text) != 3 or not set(text.lower()) <= set(_DIRECTIONS):
        raise ValueError(f"{text!r} is not three of the letters f, b, r, l, d and u")
    rotation = np.array([_DIRECTIONS[letter] for letter in text.lower()], dtype=np.float64).T
    if np.linalg.det(rotation) < 0.5:
        raise ValueError(f"{text!r} are not the axes of a right-handed frame, as flu and frd are")
    return rotation


def parse_vector(text: str) -> Array:
    """Raises ValueError."""
    try:
        vector = np.array([float(part) for part in text.split(",")])
    except ValueError:
        vector = np.empty(0)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise ValueError(f"{text!r} is not three numbers with commas between them")
    return vector


def from_euler(roll: float, pitch: float, yaw: float) -> Array:
    """Turns about z by the yaw, then about the new y by the pitch, then about the newest x."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a), math.sin(a)) for a in (roll, pitch, yaw))
    about_x = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    about_y = np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
    about_z = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]])
    rotation: Array = about_z @ about_y @ about_x
    return rotation
