"""Some of the package's nodes on a private domain, with one more in this process to watch and feed them."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from bas_ros.nodes.bringup.node_process import NodeProcess
from bas_ros.nodes.bringup.node_specs import NodeSpec
from bas_ros.nodes.bringup.private_domain import private_environment
from bas_ros.nodes.ros.signals import noting_signals


class Interrupted(KeyboardInterrupt):
    """A signal ended the run."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number  # as a shell reports it


@dataclass
class NodeGroup:
    node: Node
    processes: list[NodeProcess]
    _executor: SingleThreadedExecutor
    _signals: list[int]
    _start: Callable[[NodeSpec], None]

    def start(self, spec: NodeSpec) -> None:
        """One more node, which is stopped before those that were started earlier."""
        self._start(spec)

    def spin(self, timeout: float) -> None:
        """Run one of `node`'s callbacks, waiting up to `timeout` s. Raises if a signal came or a node has ended."""
        self._executor.spin_once(timeout_sec=timeout)
        if self._signals:
            raise Interrupted(self._signals[0])
        for process in self.processes:
            process.check()


@contextmanager
def private_run(specs: Sequence[NodeSpec]) -> Iterator[NodeGroup]:
    """Start the nodes, and stop them in reverse order when the block ends. Enter it before starting any thread."""
    with ExitStack() as stack:
        signals = stack.enter_context(noting_signals())
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="bas_ros_"))
        environment = {**stack.enter_context(private_environment()), "ROS_LOG_DIR": folder, "ROS_HOME": folder}
        processes: list[NodeProcess] = []
        running = stack.enter_context(ExitStack())

        def start(spec: NodeSpec) -> None:
            processes.append(NodeProcess(spec, environment, Path(folder)))
            running.callback(processes[-1].stop)

        for spec in specs:
            start(spec)

        stack.callback(_set_environment, dict(os.environ))
        _set_environment(environment)  # rclpy takes its discovery range from nowhere else
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(context.try_shutdown)
        node = Node("bas_ros_observer", context=context, enable_rosout=False, start_parameter_services=False)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        yield NodeGroup(node, processes, executor, signals, start)


def _set_environment(environment: Mapping[str, str]) -> None:
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
