"""The controller node's errands: its goal topics, services, actions and peers, tied to one dispatcher."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from rosidl_generator_py.import_type_support_impl import UnsupportedTypeSupport
from std_srvs.srv import SetBool, Trigger

from bas_ros.fleet.status import FleetStatus
from bas_ros.nodes.control.saved_errands import SavedErrands
from bas_ros.nodes.control.saved_state import SavedState
from bas_ros.nodes.errands.claims import Claims
from bas_ros.nodes.errands.dispatcher import Dispatcher
from bas_ros.nodes.errands.goal_topics import CANCEL_SERVICE, PRESENCE_SERVICE, GoalTopics
from bas_ros.nodes.errands.mission import Mission
from bas_ros.nodes.errands.parameters import ErrandParameters
from bas_ros.nodes.errands.peer_link import PeerLink
from bas_ros.nodes.errands.server_thread import ServerThread
from bas_ros.nodes.errands.shared_state import SPEED_LIMIT
from bas_ros.nodes.ros.clocks import seconds_now
from bas_ros.nodes.ros.parameters import FleetNode

if TYPE_CHECKING:
    from bas_ros.bags.recorder import Recorder
    from bas_ros.fleet.controller import FleetController
    from bas_ros.nodes.errands.nav2_actions import Nav2Actions

logger = logging.getLogger(__name__)

_BUDGET = 0.15  # share of a tick after which no further request is begun, from topics and from servers each
_SHUT_DOWN = "the controller was shut down"


class GoalHandler:
    """Every controller serves every body's `set_present`, since a robot's own may leave the floor with it."""

    def __init__(self, node: FleetNode) -> None:
        scenario = node.scenario
        robots = [scenario.robots[row] for row in node.rows]
        self._node = node
        self._budget = _BUDGET / scenario.rate
        self._parameters = ErrandParameters(node)
        self._servers = servers = ServerThread(node)
        self._topics = GoalTopics(node, servers.node)
        self._topics.choose_goal_robot(self._parameters.goal_robot)
        self._peers = PeerLink(node, scenario, [robot.name for robot in robots])
        serve = partial(servers.node.create_service, callback_group=servers.group)
        for robot in robots:
            serve(Trigger, robot.topic(CANCEL_SERVICE), partial(self._serve_cancel, robot.name))
        for body in scenario.bodies:
            serve(SetBool, body.topic(PRESENCE_SERVICE), partial(self._serve_presence, body.name))
        self._actions: Nav2Actions | None = None
        if self._parameters.nav2_actions and find_spec("nav2_msgs"):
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
        self._dispatcher = Dispatcher(fleet, respond, self._parameters.blocked_timeout or math.inf)
        self._claims = Claims(fleet, self._peers.shared)
        errands = SavedErrands(saved, fleet.scenario, self._dispatcher, self._peers.shared)
        settings = errands.recall() if resume else {}
        for name in sorted(self.absent.intersection(on_floor)):
            self._dispatcher.set_present(name, True)
        if limit := self._parameters.speed_limit:
            self._dispatcher.set_speed_limit(limit)
        if not 0 < settings.get(SPEED_LIMIT, 0) < (limit or math.inf):  # the lower of the two holds
            settings.pop(SPEED_LIMIT, None)
        self._parameters.watch(self._topics.choose_goal_robot, self._share_speed_limit)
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
                self._parameters.show_speed_limit(value)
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

    def _share_speed_limit(self, limit: float) -> None:
        self._limit_speed(limit)
        self._peers.shared.change(SPEED_LIMIT, limit)

    def _limit_speed(self, limit: float) -> None:
        self._dispatcher.set_speed_limit(limit or None)
        logger.info("The speed limit is %s", f"{limit:g} m/s" if limit else "lifted")
