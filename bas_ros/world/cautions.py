"""Warnings about a scenario that is valid, but probably not what its author meant."""

from __future__ import annotations

import math

from bas_ros.world.document import Document
from bas_ros.world.scenario import Scenario
from bas_ros.world.scenario_builder import body_keys

_LARGEST_YAW = 6.3  # rad: a full turn, rounded up


def warn_of_degrees(document: Document, scenario: Scenario) -> None:
    """Warn of the first angle above a full turn."""
    for key, body in zip(body_keys(scenario), scenario.bodies, strict=True):
        for name in ("start", "goal", "pose_origin", "pose_offset"):
            pose: tuple[float, ...] = getattr(body, name, None) or ()
            if len(pose) == 3 and abs(yaw := pose[2]) > _LARGEST_YAW:
                document.warn((*key, name), f"the yaw is in radians; for {yaw:g} degrees write {math.radians(yaw):.4f}")
                return


def warn_of_settings(document: Document, scenario: Scenario) -> None:
    """Warn of settings that give up the safety guarantee, or keep robots from moving smoothly."""
    declared, simulated = scenario.uncertainty, scenario.simulation
    for name in ("position", "yaw", "speed_scale", "command_delay"):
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
            message = f"is shorter than one tick at {scenario.rate:g} Hz, so robots will stop and start"
            document.warn(("uncertainty", name), f"{message}; raise it or the rate")
    if not scenario.control.guard:
        document.warn(("control", "guard"), "nothing allows for braking, delay or error; turn it on for real robots")
