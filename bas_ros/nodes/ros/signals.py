"""Ending a tool on Ctrl-C, at a moment of its own choosing."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Signals are only noted, so that none can break into rclpy, the page's server or the stopping of nodes."""
    noted: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            hang_up = [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []  # not under nohup
            for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
                before = signal.signal(number, lambda received, _: noted.append(received))
                stack.callback(signal.signal, number, before)
        yield noted
