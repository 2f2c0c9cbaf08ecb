"""What the node's threads have to tell the user."""

import threading
import time
from collections import Counter
from typing import Final, Protocol

_REPEAT_S: Final = 5.0


class Logger(Protocol):
    def info(self, message: str) -> object: ...
    def warning(self, message: str) -> object: ...


class Report:
    """Counts troubles by their kind, and logs each kind at most every few seconds. Thread-safe."""

    def __init__(self, logger: Logger) -> None:
        self._logger = logger
        self._lock = threading.Lock()
        self._counts: Counter[str] = Counter()
        self._logged: dict[str, tuple[float, str]] = {}

    def info(self, text: str) -> None:
        self._logger.info(text)

    def warn(self, text: str) -> None:
        self._logger.warning(text)

    def trouble(self, kind: str, text: str, count: int = 1) -> None:
        now = time.monotonic()
        with self._lock:
            self._counts[kind] += count
            if kind in self._logged and now - self._logged[kind][0] < _REPEAT_S:
                return
            self._logged[kind] = now, text
        self.warn(text)

    def counts(self) -> dict[str, int]:
        with self._lock:
            return dict(self._counts)

    def recent(self) -> list[str]:
        now = time.monotonic()
        with self._lock:
            return [text for when, text in self._logged.values() if now - when < 2 * _REPEAT_S]
