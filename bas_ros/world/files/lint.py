"""Warnings about a scenario that is valid, but probably not what its author meant."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from bas_ros.world.files.document import Document
from bas_ros.world.files.scenario_builder import body_keys
from bas_ros.world.localization.frames import is_anonymous
from bas_ros.world.margins import standing_clearance
from bas_ros.world.scenario import Scenario

_LARGEST_YAW = 6.3  # rad: a full turn, rounded up


def warn_of_degrees(document: Document, scenario: Scenario) -> None:
    """Warn of the first angle above a full turn."""
    for key, body in zip(body_keys(scenario), scenario.bodies, strict=True):
        for name in ("start", "goal", "pose_origin", "pose_offset", "scan_offset"):
            pose: tuple[float, ...] = getattr(body, name, None) or ()
            if len(pose) == 3 and abs(yaw := pose[2]) > _LARGEST_YAW:
                document.warn((*key, name), f"the yaw is in radians; for {yaw:g} degrees write {math.radians(yaw):.4f}")
                return


def warn_of_settings(document: Document, scenario: Scenario) -> None:
    """Warn of settings that give up the safety guarantee, or keep robots from moving smoothly."""
    declared, simulated = scenario.uncertainty, scenario.simulation
    for name in ("position", "yaw", "speed_scale", "command_delay", "range"):
        actual, bound = getattr(simulated, name), getattr(declared, name)
        if actual > bound:
            message = f"{actual:g} is worse than the {bound:g} of uncertainty.{name}, so contact is possible"
            document.warn(("simulation", name), f"{message}; raise that to match")
    if simulated.pose_delay >= declared.pose_timeout:
        message = f"every pose will be older than uncertainty.pose_timeout, {declared.pose_timeout:g} s"
        document.warn(("simulation", "pose_delay"), f"{message}, so nothing will move; raise that")
    if simulated.hold_commands:
        message = "bases will outlast uncertainty.command_timeout; run a watchdog for each, as on real ones"
        document.warn(("simulation", "hold_commands"), message)
    for name in ("command_timeout", "pose_timeout"):
        if getattr(declared, name) < 1 / scenario.rate:
            key = ("uncertainty", name) if ("uncertainty", name) in document.lines else ("rate",)
            message = f"uncertainty.{name} is shorter than one tick at {scenario.rate:g} Hz"
            document.warn(key, f"{message}, so robots will stop and start; raise it or the rate")
    unplaced = [body.name for body in scenario.bodies if not (body.pose_origin or body.correction_topic)]
    if is_anonymous(scenario.frame) and len(scenario.bodies) > 1 and unplaced:
        message = f"{scenario.frame} starts wherever each robot is switched on, so {unplaced[0]} will not be placed"
        document.warn(("frame",), f"{message}; give each a pose_origin, or use a frame that they share")
    if not scenario.control.guard:
        document.warn(("control", "guard"), "nothing allows for braking, delay or error; turn it on for real robots")


def warn_of_tight_goals(document: Document, scenario: Scenario) -> None:
    """Warn of the first goal that lies nearer to a wall or to another goal than the error of a pose lets a robot go."""
    rows = [row for row, robot in enumerate(scenario.robots) if robot.goal]
    if not rows:
        return
    goals = np.array([robot.goal[:2] for robot in scenario.robots if robot.goal])
    radii = standing_clearance(np.array([scenario.robots[row].radius for row in rows]), scenario.uncertainty.position)
    tight = scenario.walls.clearance(goals) <= radii
    if len(rows) > 1:
        distances, nearest = KDTree(goals).query(goals, k=[2])
        tight |= distances[:, 0] <= radii + radii[nearest[:, 0]]
    if tight.any():
        message = "leaves less room beside a wall or another goal than uncertainty.position, so it may never be reached"
        document.warn(("robots", rows[tight.argmax()], "goal"), f"{message}; move it away")
