"""The controller node's errands: its goal topics, services, actions and parameters, tied to one dispatcher."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from rosidl_generator_py.import_type_support_impl import UnsupportedTypeSupport
from std_srvs.srv import SetBool, Trigger

from bas_ros.errors import InputError
from bas_ros.fleet.status import FleetStatus
from bas_ros.nodes.control.saved_errands import SavedErrands
from bas_ros.nodes.control.saved_state import SavedState
from bas_ros.nodes.errands.claims import Claims
from bas_ros.nodes.errands.dispatcher import Dispatcher
from bas_ros.nodes.errands.goal_topics import CANCEL_SERVICE, PRESENCE_SERVICE, GoalTopics
from bas_ros.nodes.errands.mission import Mission
from bas_ros.nodes.errands.peer_link import PeerLink
from bas_ros.nodes.errands.server_thread import ServerThread
from bas_ros.nodes.errands.shared_state import SPEED_LIMIT
from bas_ros.nodes.ros.clocks import seconds_now
from bas_ros.nodes.ros.parameters import FleetNode, declare

if TYPE_CHECKING:
    from bas_ros.bags.recorder import Recorder
    from bas_ros.fleet.controller import FleetController
    from bas_ros.nodes.errands.nav2_actions import Nav2Actions

logger = logging.getLogger(__name__)

_BUDGET = 0.15  # share of a tick after which no further request is begun, from topics and from servers each
_SHUT_DOWN = "the controller was shut down"


class GoalHandler:
    """Every controller serves every body's `set_present`, since a robot's own may leave the floor with it."""

    PARAMETERS = {
        "goal_robot": "The robot that takes RViz's goals",
        "speed_limit": "m/s for the whole fleet; none if 0",
        "blocked_timeout": "The s for which an action's robot may stay blocked or stale; for ever if 0",
        "nav2_actions": "Serve Nav2's actions, where nav2_msgs is installed",
    }

    def __init__(self, node: FleetNode) -> None:
        scenario = node.scenario
        robots = [scenario.robots[row] for row in node.rows]
        self._node = node
        self._own = [robot.name for robot in robots]
        self._echoing = False  # while a peer's speed limit is put in our own parameter
        self._budget = _BUDGET / scenario.rate
        first = robots[0].name if len(robots) == len(scenario.robots) else ""
        goal_robot = declare(node, "goal_robot", first, read_only=False)
        self._speed_limit = declare(node, "speed_limit", 0.0, read_only=False)
        self._blocked_timeout = declare(node, "blocked_timeout", 60.0)
        given = {"goal_robot": goal_robot, "speed_limit": self._speed_limit, "blocked_timeout": self._blocked_timeout}
        for name, value in given.items():
            if refusal := self._refusal_of(name, value):
                raise InputError(refusal)
        self._servers = servers = ServerThread(node)
        self._topics = GoalTopics(node, servers.node)
        self._topics.choose_goal_robot(goal_robot)
        self._peers = PeerLink(node, scenario, self._own)
        serve = partial(servers.node.create_service, callback_group=servers.group)
        for robot in robots:
            serve(Trigger, robot.topic(CANCEL_SERVICE), partial(self._serve_cancel, robot.name))
        for body in scenario.bodies:
            serve(SetBool, body.topic(PRESENCE_SERVICE), partial(self._serve_presence, body.name))
        self._actions: Nav2Actions | None = None
        if declare(node, "nav2_actions", True) and find_spec("nav2_msgs"):
            try:
                from bas_ros.nodes.errands.nav2_actions import Nav2Actions

                self._actions = Nav2Actions(servers, robots, scenario.frame, self._start_mission, self._cancel_mission)
            except (AttributeError, ImportError, UnsupportedTypeSupport) as error:
                logger.warning("Serving none of Nav2's actions, since nav2_msgs cannot be loaded: %s", error)

    @property
    def absent(self) -> set[str]:
        """The bodies that are declared to be off the floor."""
        return self._dispatcher.absent

    def start(
        self,
        fleet: FleetController | Recorder,
        respond: Callable[[str, int, str], None],
        on_floor: Sequence[str],
        saved: SavedState,
        resume: bool,
    ) -> SavedErrands:
        """Call before the first tick, and keep what it returns up to date.

        Args:
            respond: The `Dispatcher`'s.
            on_floor: The bodies that an earlier run left there.
            resume: Whether to take up that run's errands.
        """
        self._dispatcher = Dispatcher(fleet, respond, self._blocked_timeout or math.inf)
        self._claims = Claims(fleet, self._peers.shared)
        errands = SavedErrands(saved, fleet.scenario, self._dispatcher, self._peers.shared)
        settings = errands.recall() if resume else {}
        for name in sorted(self.absent.intersection(on_floor)):
            self._dispatcher.set_present(name, True)
        if self._speed_limit:
            self._dispatcher.set_speed_limit(self._speed_limit)
        if not 0 < settings.get(SPEED_LIMIT, 0) < (self._speed_limit or math.inf):  # the lower of the two holds
            settings.pop(SPEED_LIMIT, None)
        self._node.add_on_set_parameters_callback(self._set_parameters)
        self._apply(settings)
        self._hear_peers(time.monotonic())
        errands.resume_goals(respond)
        self._servers.start()
        return errands

    def deliver(self, status: FleetStatus, poses: np.ndarray) -> None:
        """Call once the commands are out, with a `status` that was taken after the last call, and the (B, 3) poses."""
        steady = time.monotonic()
        dispatcher = self._dispatcher
        self._claims.tell(status, dispatcher.errands, steady)
        dispatcher.follow_missions(seconds_now(self._node), status, poses)
        self._hear_peers(steady)
        self._topics.poll()
        end = time.monotonic() + self._budget
        while self._servers.work and time.monotonic() <= end:
            self._servers.work.popleft()()
        end = time.monotonic() + self._budget
        for request in self._topics.requests():
            if isinstance(request.errand, str):
                dispatcher.refuse(request.robot, request.stamp, request.errand)
            else:
                dispatcher.request(request.robot, request.errand, request.stamp, steady)
            if time.monotonic() > end:
                break
        self._claims.anticipated(dispatcher.settle_swaps(steady), steady)
        self._peers.speak()

    def close(self) -> None:
        answers_due = bool(self._actions and self._actions.busy)
        self._dispatcher.abort_missions(_SHUT_DOWN)
        if self._actions:
            self._actions.close(_SHUT_DOWN)
        self._servers.close(answers_due)

    def _hear_peers(self, steady: float) -> None:
        names, settings = self._peers.listen()
        self._apply(settings)
        self._claims.heard(names)
        self._claims.copy(steady)

    def _apply(self, settings: Mapping[str, float]) -> None:
        """Put in force what was set elsewhere, or in an earlier run."""
        for key, value in settings.items():
            if key == SPEED_LIMIT:
                self._limit_speed(value)
                self._echoing = True
                self._node.set_parameters([Parameter("speed_limit", value=value)])
                self._echoing = False
            else:
                self._dispatcher.set_present(key, bool(value))

    def _start_mission(self, mission: Mission) -> None:
        self._topics.forget(mission.robot)
        self._dispatcher.start(mission)

    def _cancel_mission(self, mission: Mission) -> None:
        self._dispatcher.cancel_mission(mission)

    async def _serve_cancel(self, name: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        def cancel() -> None:
            self._topics.forget(name)
            self._dispatcher.cancel(name)

        await self._servers.in_tick(cancel)
        response.success = True
        response.message = f"{name} has no goal"
        return response

    async def _serve_presence(
        self, name: str, request: SetBool.Request, response: SetBool.Response
    ) -> SetBool.Response:
        news = f"{name} is {'on' if request.data else 'off'} the floor"

        def set_present() -> None:
            self._dispatcher.set_present(name, request.data)
            self._peers.shared.change(name, float(request.data))
            logger.info("%s", news)

        await self._servers.in_tick(set_present)
        response.success = True
        response.message = news
        return response

    def _set_parameters(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if refusal := self._refusal_of(parameter.name, parameter.value):
                return SetParametersResult(successful=False, reason=refusal)
        for parameter in parameters:
            if parameter.name == "goal_robot":
                self._topics.choose_goal_robot(parameter.value)
            elif parameter.name == "speed_limit" and not self._echoing:
                self._limit_speed(float(parameter.value))
                self._peers.shared.change(SPEED_LIMIT, float(parameter.value))
        return SetParametersResult(successful=True)

    def _limit_speed(self, limit: float) -> None:
        self._dispatcher.set_speed_limit(limit or None)
        logger.info("The speed limit is %s", f"{limit:g} m/s" if limit else "lifted")

    def _refusal_of(self, name: str, value: object) -> str:
        if name == "goal_robot" and not (isinstance(value, str) and (not value or value in self._own)):
            return f"the parameter goal_robot is {value!r}, but this controller drives {', '.join(self._own)}"
        is_amount = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf
        if name in ("speed_limit", "blocked_timeout") and not is_amount:
            return f"the parameter {name} is {value!r}, but must be a positive number, or 0 for none"
        return ""
