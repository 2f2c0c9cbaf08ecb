"""MAVLink 2 messages over a port that may come and go.

Only pymavlink's codec is used. Its `mavutil` keeps the dialect in globals, blocks on a full serial
port, and takes a mistyped address for a log file to read or a program to run.
"""

import select
import threading
import time
from typing import Final, TypeAlias

from pymavlink.dialects.v20 import common as mav

from otolith.mavlink.notices import Notices
from otolith.mavlink.ports import Port, SerialAddress, UdpAddress

Message: TypeAlias = mav.MAVLink_message

COMPONENT: Final[int] = mav.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY


class Link:
    """Any thread may send, and one receives."""

    def __init__(self, address: UdpAddress | SerialAddress, notices: Notices) -> None:
        """Raises OSError. A port that fails later is opened again."""
        self.system = 1
        self._address = address
        self._notices = notices
        self._lock = threading.Lock()
        self._port: Port | None = address.open()
        self._codec = mav.MAVLink(None, srcComponent=COMPONENT)
        self._codec.robust_parsing = True

    def send(self, message: Message) -> None:
        """Drops what cannot leave at once, since a late pose or time is worse than none."""
        with self._lock:
            if self._port is None:
                return
            self._codec.srcSystem = self.system
            self._codec.file = self._port
            try:
                self._codec.send(message)
            except BlockingIOError:
                self._notices.mishap(f"{self._address} is too slow, so a message was dropped")
            except OSError as error:
                self._notices.mishap(f"cannot send to {self._address}: {error.strerror or error}")

    def receive(self, patience_s: float) -> list[Message]:
        """What has come, or comes within that time. It may be nothing."""
        port = self._port or self._reopen()
        if port is None:
            time.sleep(patience_s)
            return []
        if not select.select([port], [], [], patience_s)[0]:
            return []
        try:
            with self._lock:
                data = port.read()
        except BlockingIOError:
            return []
        except OSError as error:
            reason = error.strerror or error
            self._notices.condition("link", f"lost {self._address} ({reason}); trying again")
            self.close()
            return []
        messages = self._codec.parse_buffer(data) or []
        sound = [each for each in messages if not isinstance(each, mav.MAVLink_bad_data)]
        if len(sound) < len(messages):
            advice = "; check --baud" if isinstance(self._address, SerialAddress) else ""
            self._notices.mishap(f"{self._address} gave bytes that are not MAVLink{advice}")
        return sound

    def close(self) -> None:
        with self._lock:
            port, self._port = self._port, None
        if port is not None:
            port.close()

    def _reopen(self) -> Port | None:
        try:
            self._port = self._address.open()
        except OSError:
            return None
        self._notices.condition("link", f"opened {self._address} again")
        return self._port
