"""Start a node, spin it, and end it so that its last words are sent before rclpy shuts down."""

from __future__ import annotations

import gc
import logging
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack

import rclpy
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from bas_ros.errors import InputError
from bas_ros.nodes.ros.clocks import pacing_clock, seconds_now, steady_clock, uses_sim_time  # noqa: F401

_SIGNAL_LATENCY = 0.1  # s; Python sees a signal only between two waits of the executor
_EXIT_BAD_INPUT = 2


def spin(make_node: Callable[[], Node]) -> None:
    """Spin a node until SIGINT, SIGTERM or SIGHUP. However it ends, its `close()` is called while it can still publish.

    An InputError ends the process with one message and exit code 2.
    """
    signals = _Signals()
    handler = _ToRosLog()
    logging.getLogger("bas_ros").addHandler(handler)
    logging.getLogger("bas_ros").setLevel(logging.INFO)
    try:
        with ExitStack() as stack:
            start_ros()
            stack.callback(rclpy.try_shutdown)
            node = make_node()
            signals.starting = False
            stack.callback(node.destroy_node)
            if hasattr(node, "close"):
                stack.callback(node.close)
            handler.logger = node.get_logger()
            _spin_until_signal(node, signals)
    except (InputError, InvalidParameterTypeException) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(_EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        pass


run = spin


def start_ros(arguments: list[str] | None = None) -> None:
    """With the process's own arguments, unless others are given."""
    try:
        # rclpy's own handlers shut the context down first, after which no zero could be published.
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS could not start with these arguments and settings: {error}") from None


def _spin_until_signal(node: Node, signals: _Signals) -> None:
    # Not the experimental EventsExecutor: in rclpy 7.1.6 its `spin` can loop without running any callback or signal
    # handler. Busy topics go through `PolledSubscription`, which costs less than a callback on either executor.
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # a full collection of what start-up left behind would take longer than a tick
    while not signals.received:
        executor.spin_once(timeout_sec=_SIGNAL_LATENCY)


class _Signals:
    """Interrupts a start-up at once, but lets a callback finish."""

    def __init__(self) -> None:
        self.starting, self.received = True, False
        signal.signal(signal.SIGINT, self._receive)
        signal.signal(signal.SIGTERM, self._receive)
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.SIGHUP, self._receive)

    def _receive(self, *_: object) -> None:
        first, self.received = not self.received, True
        if first and self.starting:
            raise KeyboardInterrupt


class _ToRosLog(logging.Handler):
    """Puts what the ROS-free layers log in the node's log."""

    def __init__(self) -> None:
        super().__init__()
        self.logger = get_logger("bas_ros")

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)
        if record.levelno >= logging.ERROR:  # rclpy wants a line of code for each severity
            self.logger.error(text)
        elif record.levelno >= logging.WARNING:
            self.logger.warning(text)
        else:
            self.logger.info(text)
