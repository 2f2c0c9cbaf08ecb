"""The size of a compressed image, from its header, so that no image library is needed."""

import struct


def describe_compressed(data: bytes) -> str:
    """Such as "752x480 png"."""
    try:
        if data.startswith(b"\x89PNG"):
            return "{}x{} png".format(*struct.unpack_from(">II", data, 16))
        if data.startswith(b"\xff\xd8"):
            return "{}x{} jpeg".format(*_jpeg_size(data))
    except struct.error:
        return "a damaged image"
    return "neither PNG nor JPEG"


def _jpeg_size(data: bytes) -> tuple[int, int]:
    offset = 2
    while True:
        marker, length = struct.unpack_from(">xBH", data, offset)
        # C0 to CF begin a frame, but for three that are tables or reserved.
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):
            height, width = struct.unpack_from(">HH", data, offset + 5)
            return width, height
        offset += 1 if marker == 0xFF else 2 + length  # FF pads between segments.
