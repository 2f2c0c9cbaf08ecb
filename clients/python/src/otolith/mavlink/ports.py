"""UDP sockets and serial ports, as carriers of bytes. None of them ever blocks."""

from __future__ import annotations

import os
import socket
import termios
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Final, Protocol

import serial

_READ_BYTES: Final = 65536
_PEER_SILENCE_S: Final = 10.0
_MAX_PEERS: Final = 8
# What waits in a serial port for longer than this would be stale when it arrives.
_MAX_BACKLOG_S: Final = 0.05
BITS_PER_BYTE: Final = 10  # With a start bit and a stop bit.


class Port(Protocol):
    """Reading and writing raise BlockingIOError if there is no data or no room, or else OSError."""

    def fileno(self) -> int: ...
    def read(self) -> bytes: ...
    def write(self, packet: bytes) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class UdpAddress:
    listens: bool
    host: str
    port: int

    def open(self) -> Port:
        family, *_, address = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_DGRAM)[0]
        udp = _UdpListener(family) if self.listens else _UdpSender(family)
        try:
            udp.attach(address)
        except OSError:
            udp.close()
            raise
        return udp

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'udpin' if self.listens else 'udpout'}:{host}:{self.port}"


@dataclass(frozen=True)
class SerialAddress:
    device: str
    baud: int

    def open(self) -> Port:
        try:
            return _SerialPort(serial.Serial(self.device, self.baud, exclusive=True))
        except (ValueError, OverflowError, termios.error) as error:
            raise OSError(f"it does not take {self.baud} baud") from error
        except serial.SerialException as error:
            raise OSError(_why_closed(error)) from error

    def __str__(self) -> str:
        return self.device


def parse_address(text: str, baud: int) -> UdpAddress | SerialAddress:
    """Raises ValueError."""
    if text.startswith(("/", "./", "../")):
        return SerialAddress(text, baud)
    scheme, _, rest = text.partition(":")
    host, _, port = rest.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if scheme in ("udpout", "udpin") and host and port.isdecimal() and 0 < int(port) < 65536:
        with suppress(UnicodeError):
            host.encode("idna")
            return UdpAddress(scheme == "udpin", host, int(port))
    raise ValueError(f"{text!r} is not udpout:HOST:PORT, udpin:HOST:PORT or a serial device's path")


def _why_closed(error: serial.SerialException) -> str:
    if error.errno is None:
        return "it is not a serial port"
    if isinstance(error.__context__, BlockingIOError):
        return "another program is using it"
    if isinstance(error.__context__, PermissionError):
        return "permission denied; on Debian, join the group dialout"
    return os.strerror(error.errno)


class _UdpSender(socket.socket):
    """Talks with one address."""

    def __init__(self, family: int) -> None:
        super().__init__(family, socket.SOCK_DGRAM)
        self.setblocking(False)

    def attach(self, address: Any) -> None:  # noqa: ANN401
        self.connect(address)

    def read(self) -> bytes:
        with suppress(ConnectionRefusedError):
            return self.recv(_READ_BYTES)
        return b""

    def write(self, packet: bytes) -> None:
        # A refusal is of an earlier packet, from before the autopilot listened.
        for _ in range(2):
            with suppress(ConnectionRefusedError):
                self.send(packet)
                return


class _UdpListener(_UdpSender):
    """Talks with all that it has heard lately, such as an autopilot and a ground station."""

    def __init__(self, family: int) -> None:
        super().__init__(family)
        self._heard_s: dict[Any, float] = {}

    def attach(self, address: Any) -> None:  # noqa: ANN401
        self.bind(address)

    def read(self) -> bytes:
        data, peer = self.recvfrom(_READ_BYTES)
        now = time.monotonic()
        self._heard_s = {p: at for p, at in self._heard_s.items() if now - at < _PEER_SILENCE_S}
        if peer in self._heard_s or len(self._heard_s) < _MAX_PEERS:
            self._heard_s[peer] = now
        return data

    def write(self, packet: bytes) -> None:
        for peer in self._heard_s:
            self.sendto(packet, peer)


class _SerialPort:
    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._max_backlog = _MAX_BACKLOG_S * port.baudrate / BITS_PER_BYTE
        self._unsent = b""  # The end of a packet that the port took only in part.

    def fileno(self) -> int:
        return self._port.fileno()

    def read(self) -> bytes:
        """Call it only when the port is ready, since no data then means that it is gone."""
        data = os.read(self.fileno(), _READ_BYTES)
        if not data:
            raise OSError("the device is gone")
        return data

    def write(self, packet: bytes) -> None:
        if self._unsent:
            self._put(self._unsent)
        if self._unsent or self._port.out_waiting > self._max_backlog:
            raise BlockingIOError
        self._put(packet)

    def close(self) -> None:
        self._port.close()

    def _put(self, data: bytes) -> None:
        self._unsent = data[os.write(self.fileno(), data) :]
