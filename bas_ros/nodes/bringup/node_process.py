"""A node as a child process, without `ros2 launch`, that cannot outlive its parent."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from bas_ros.errors import InputError
from bas_ros.nodes.bringup.node_specs import NodeSpec

START_UP = 900.0  # s allowed until a controller speaks: compiling, on a small and busy computer
GRACE = 10.0  # s for a node to send its zeros and close its bag, before it is killed
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_BAD_INPUT = 2  # exit code
_TAIL = 20  # lines of a failed node's output to show


class NodeFailed(RuntimeError):
    """A node ended by itself, or did not do what it must. The message says how."""


class NodeProcess:
    """One running node. Its output goes to a file, so that it never waits for a reader."""

    def __init__(self, spec: NodeSpec, environment: Mapping[str, str], folder: Path) -> None:
        self.name = spec.executable
        self._log = folder / f"{self.name}.log"
        self._shown = 0  # bytes
        with self._log.open("wb") as output:
            self._popen = subprocess.Popen(
                [sys.executable, "-m", f"bas_ros.nodes.{spec.executable}", "--ros-args", *spec.ros_arguments()],
                env={
                    **environment,
                    "RCUTILS_COLORIZED_OUTPUT": "0",
                    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity}: {message}",
                },
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C reaches the parent alone, which stops the nodes in order
                preexec_fn=_end_with_parent(),
            )
        self.pid = self._popen.pid

    def new_lines(self) -> list[str]:
        """The whole lines it has written since the last call."""
        with self._log.open("rb") as log:
            log.seek(self._shown)
            text, newline, _ = log.read().rpartition(b"\n")
        self._shown += len(text) + len(newline)
        return text.decode(errors="replace").splitlines()

    def check(self) -> None:
        """Raise if it has ended: `InputError` if it refused its input, otherwise `NodeFailed`."""
        code = self._popen.poll()
        if code is None:
            return
        output = self._log.read_text(errors="replace")
        if code == _BAD_INPUT:
            raise InputError(output.rpartition("Error: ")[2].strip())
        tail = "\n".join(output.splitlines()[-_TAIL:])
        raise NodeFailed(f"{_ending(self.name, code)}\n{tail}".strip())

    def stop(self) -> None:
        """Ask it to end, and kill it if it does not."""
        self._popen.terminate()
        try:
            self._popen.wait(GRACE)
        except subprocess.TimeoutExpired:
            self._popen.kill()
            self._popen.wait()


def require_clean_exit(name: str, code: int) -> None:
    """Raise NodeFailed unless the node, whose output the user has seen, ended with exit code 0."""
    if code:
        raise NodeFailed(f"{_ending(name, code)}; any message of its own is above")


def _ending(name: str, code: int) -> str:
    return f"the {name} node ended " + (f"by signal {-code}" if code < 0 else f"with exit code {code}")


def _end_with_parent() -> Callable[[], None] | None:
    """What a new child runs so that Linux kills it when this process dies, even of SIGKILL."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    parent = os.getpid()

    def ask() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))  # a node that is compiling would not heed SIGTERM for a minute
        if os.getppid() != parent:
            os._exit(1)

    return ask
