"""A second node, on a thread of its own, for the services and actions.

rclpy's executor goes through every entity of its nodes each time that it wakes. A fleet has several servers for each
robot, so on the controller's own node they would slow every tick, even while nobody calls them.
"""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Callable
from threading import Thread

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future

logger = logging.getLogger(__name__)

_LAST_ANSWERS = 0.2  # s for the results of the actions that a shutdown aborts to reach their clients


class ServerThread:
    """Callbacks of `node` never touch the fleet. They hand their work to the tick, and await it."""

    def __init__(self, controller: Node) -> None:
        name = f"{controller.get_name()}_errands"
        self.node = Node(
            name,
            namespace=controller.get_namespace(),
            cli_args=["--ros-args", "-r", f"__node:={name}"],  # or it would take a name that the controller was given
            parameter_overrides=[Parameter("use_sim_time", value=False)],  # or every /clock would wake it
            enable_rosout=False,
            start_parameter_services=False,
        )
        self.group = ReentrantCallbackGroup()  # a callback that awaits must not hold up the others
        self.work: deque[Callable[[], None]] = deque()  # for the tick to do, in order
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._running = True
        self._thread = Thread(target=self._run, name="services and actions", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def signal(self) -> tuple[Future, Callable[[], None]]:
        """A future for a callback to await, and the call that ends its wait from any thread."""
        future = Future(executor=self._executor)

        def finish() -> None:
            future.set_result(None)
            self._executor.wake()

        return future, finish

    async def in_tick(self, call: Callable[[], None]) -> None:
        future, finish = self.signal()

        def work() -> None:
            call()
            finish()

        self.work.append(work)
        await future

    def close(self, answers_due: bool) -> None:
        if answers_due:
            time.sleep(_LAST_ANSWERS)
        self._running = False
        self._executor.create_task(lambda: None)  # only work to do ends a `spin_once`
        if self._thread.is_alive():
            self._thread.join()
        self._executor.shutdown(timeout_sec=0)
        self.node.destroy_node()

    def _run(self) -> None:
        while self._running:
            try:
                self._executor.spin_once()
            except Exception:  # such as an answer to a client that has gone, which must not end the other servers
                logger.exception("A service or action failed")
