"""The size of a compressed image, from its header, so that no image library is needed."""

import struct


def compressed_size(data: bytes) -> tuple[int, int]:
    """Width and height. Raises ValueError."""
    try:
        if data.startswith(b"\x89PNG"):
            width, height = struct.unpack_from(">II", data, 16)
            return width, height
        if data.startswith(b"\xff\xd8"):
            return _jpeg_size(data)
    except struct.error:
        raise ValueError("a damaged image") from None
    raise ValueError("neither PNG nor JPEG")


def describe_compressed(data: bytes) -> str:
    """Such as "752x480 png"."""
    try:
        width, height = compressed_size(data)
    except ValueError as problem:
        return str(problem)
    return f"{width}x{height} {'png' if data[1:4] == b'PNG' else 'jpeg'}"


def _jpeg_size(data: bytes) -> tuple[int, int]:
    offset = 2
    while True:
        lead, marker, length = struct.unpack_from(">BBH", data, offset)
        if lead != 0xFF or marker in (0x00, 0xFF):  # Padding, or a camera's stray bytes.
            offset += 1
            continue
        # C0 to CF begin a frame, but for three that are tables or reserved.
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):
            height, width = struct.unpack_from(">HH", data, offset + 5)
            return width, height
        offset += 2 + length
