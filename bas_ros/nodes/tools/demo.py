"""Run a scenario on the real nodes, and watch it until it is over."""

from __future__ import annotations

import time
from typing import Protocol

import numpy as np
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray

from bas_ros.fleet.status import FleetStatus
from bas_ros.nodes.bringup.node_group import NodeGroup, private_run
from bas_ros.nodes.bringup.node_process import START_UP, NodeFailed
from bas_ros.nodes.bringup.node_specs import simulation_nodes
from bas_ros.nodes.inputs.fleet_status import StatusInput
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.nodes.topics.ground_truth import TRUTH_TOPIC, Truth
from bas_ros.sim.loop import Ending, time_limit
from bas_ros.sim.trace import Trace
from bas_ros.sim.trace_builder import TraceBuilder
from bas_ros.world.scenario import Scenario

POLL = 0.05  # s between looks at the nodes
SILENCE = 60.0  # s without a word from the simulator after which the run is given up
_TRUTH_QOS = QoSProfile(depth=2000)  # samples that wait while this process is held up: 100 s at 20 Hz


class ProgressListener(Protocol):
    """Whoever is told how a demo is going."""

    def started(self, domain: int) -> None: ...

    def heard(self, node: str, line: str) -> None:
        """A node has logged a warning or an error."""

    def progressed(self, seconds: float, truth: Truth, status: FleetStatus) -> None: ...


def run_demo(source: str, scenario: Scenario, record: str, listener: ProgressListener) -> Trace:
    """Run `scenario`, which was read from `source`. The trace holds true poses, from the first command to move.

    Raises:
        InputError: A node refused the scenario or the bag's path.
        NodeFailed: A node crashed or fell silent.
        Interrupted: A signal came. As in every other case, the nodes have ended by then.
    """
    *others, controller = simulation_nodes(source, scenario, record)
    with private_run(others) as group:
        truths = PolledSubscription(group.node, Float64MultiArray, scenario.topic(TRUTH_TOPIC), _TRUTH_QOS)
        statuses = StatusInput(group.node, scenario, each_tick=True)
        log = _Log(scenario)
        deadline = time.monotonic() + START_UP
        waiting: list[Truth] = []  # for the first word on every robot
        while not waiting:  # no robot may move before this process hears the simulator
            _listen(group, listener, deadline)
            waiting += map(Truth.from_message, truths.take_all())
        group.start(controller)
        listener.started(group.node.context.get_domain_id())
        while True:
            _listen(group, listener, deadline)
            status = statuses.read()
            waiting += map(Truth.from_message, truths.take_all())
            if not log.begun:
                waiting = _from_first_command(waiting)
            if waiting and status.driven.all():
                deadline = time.monotonic() + SILENCE
                for truth in waiting:
                    if trace := log.add(truth, status):
                        return trace
                    listener.progressed(log.seconds, truth, status)
                waiting = []


def _from_first_command(truths: list[Truth]) -> list[Truth]:
    """Leave out the wait for the controller, but for its last sample."""
    first = next((index for index, truth in enumerate(truths) if truth.commands.any()), len(truths))
    return truths[max(first - 1, 0) :]


def _listen(group: NodeGroup, listener: ProgressListener, deadline: float) -> None:
    """Wait a little, and pass on the nodes' warnings."""
    if time.monotonic() > deadline:
        raise NodeFailed("the nodes are running but cannot be heard; check that no firewall drops UDP on the loopback")
    group.spin(POLL)
    for process in group.processes:
        for line in process.new_lines():
            if line.startswith(("WARN: ", "ERROR: ")):
                listener.heard(process.name, line.partition(": ")[2])


class _Log:
    """The run so far. While no robot has been told to move, only the latest sample is kept."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ending = Ending(scenario, time_limit(scenario))
        self._trace = TraceBuilder(scenario)
        self._first: Truth | None = None
        self._moving = False
        self._origin = 0.0
        self.seconds = 0.0

    @property
    def begun(self) -> bool:
        return self._first is not None

    def add(self, truth: Truth, status: FleetStatus) -> Trace | None:
        """The whole trace, if the run is over with this sample."""
        self._first = self._first or truth
        self._moving = self._moving or bool(truth.commands.any())
        if not self._moving or truth is self._first:
            self._trace, self._origin = TraceBuilder(self._scenario), truth.time
        self.seconds = truth.time - self._origin
        clearance = np.where(truth.least_clearance <= 0, truth.least_clearance, truth.clearance)
        self._trace.add(self.seconds, truth.poses, clearance, truth.commands, status)
        notes = self._ending.check(truth.time - self._first.time, truth.poses, truth.twists, clearance, status)
        return None if notes is None else self._trace.build(notes)
