"""What the bridge tells its user. It runs for hours, so nothing is said over and over."""

import threading
from collections import Counter
from collections.abc import Callable


class Notices:
    """Thread-safe."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._lock = threading.Lock()
        self._conditions: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def condition(self, subject: str, text: str) -> None:
        """Says how things stand with a subject, if that has changed."""
        with self._lock:
            if self._conditions.get(subject) != text:
                self._conditions[subject] = text
                self._say(text)

    def mishap(self, text: str) -> None:
        """Says it the first time, the tenth, the hundredth and so on."""
        with self._lock:
            self._counts[text] += 1
            count = self._counts[text]
            if str(count).rstrip("0") == "1":
                self._say(f"warning: {text}" + (f" ({count} times)" if count > 1 else ""))
