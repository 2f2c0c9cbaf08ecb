"""The pipeline that the node starts: `otolith run live`."""

import ctypes
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Final

from otolith.node.parameters import Parameters, SetupError

_PR_SET_PDEATHSIG: Final = 1
_USUAL_PORT: Final = 50051
_PATIENCE_S: Final = 30
_MAP_PATIENCE_S: Final = 600  # A mapper optimizes and saves before it ends.


class Pipeline:
    """Its input's socket and the files that the node writes for it are in a private folder."""

    def __init__(self, parameters: Parameters) -> None:
        program = shutil.which(parameters.program)
        if program is None:
            raise SetupError(
                f"there is no program '{parameters.program}'; install Otolith, or set the "
                "parameter program to its path"
            )
        self._program = program
        self._parameters = parameters
        self._folder = Path(tempfile.mkdtemp(prefix="otolith-ros-"))
        self._process: subprocess.Popen[bytes] | None = None
        self.input = f"unix:{self._folder}/input"
        self.server = ""
        """The estimator's address, once it is started."""

    @property
    def is_started(self) -> bool:
        return self._process is not None

    def start(self, files: Mapping[str, str], more: Sequence[str]) -> None:
        """`files` are the texts of calibrations by name. Those of the user override them."""
        given = self._parameters
        for name, text in files.items():
            (self._folder / name).write_text(text, encoding="utf-8")
        made = [str(self._folder / name) for name in files]
        listen = given.listen or _free_address()
        self.server = listen.replace("0.0.0.0:", "127.0.0.1:").replace("[::]:", "[::1]:")
        command = [self._program, "run", "live", "--out", given.out or str(self._folder / "out")]
        command += ["--input", self.input, "--listen", listen, *more]
        for file in (*made, *given.calibration, *given.sensor_calibration):
            command += ["--calibration", file]
        for flag, value in (
            ("--mode", given.mode),
            ("--config", given.config),
            ("--keys", given.keys),
            ("--map", given.map),
        ):
            command += [flag, value] if value else []
        command += ["--localize"] if given.localize else []
        for key, value in given.settings.items():
            command += ["--set", f"{key}={value}"]
        prctl = ctypes.CDLL(None).prctl
        # Its own session keeps Ctrl-C from it until the node is done. It must not outlive a node
        # that is killed, though.
        self._process = subprocess.Popen(
            [*command, *given.run_arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )

    def exit_status(self) -> int | None:
        """None unless it has ended."""
        return None if self._process is None else self._process.poll()

    def close(self) -> None:
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(_MAP_PATIENCE_S if self._parameters.map else _PATIENCE_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)


def _free_address() -> str:
    """The one at which Otolith's commands ask by default, unless it is taken."""
    try:
        probe = socket.create_server(("127.0.0.1", _USUAL_PORT))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"
