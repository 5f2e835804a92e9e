"""A scenario's numbers, as the records that the kernels read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bas_ros.fleet.core.records import BODY, RULES, Record
from bas_ros.fleet.regulate.barrier_functions import BARRIERS
from bas_ros.fleet.tuning import (
    BARRIER_WEIGHT,
    BERTH_TIME,
    GAIN,
    GUARD_MARGIN,
    LEAST_LOOKAHEAD,
    LOOKAHEAD_TIME,
    LOOP_SHARE,
    PAD,
    PASSING_SLACK,
    SIGHT,
)
from bas_ros.world.scenario import Scenario


def command_life(scenario: Scenario) -> float:
    """The s from sending a command until the base is sure to have dropped it."""
    return scenario.uncertainty.command_delay + max(scenario.uncertainty.command_timeout, 1 / scenario.rate)


def initial_rules(scenario: Scenario) -> Record:
    rules, control, uncertainty = np.zeros(1, RULES)[0], scenario.control, scenario.uncertainty
    rules["period"], rules["delay"] = 1 / scenario.rate, uncertainty.command_delay
    rules["hold"] = command_life(scenario)
    rules["position_error"], rules["yaw_error"] = uncertainty.position, uncertainty.yaw
    rules["overspeed"], rules["pose_timeout"] = 1 + uncertainty.speed_scale, uncertainty.pose_timeout
    stopping = max(robot.max_speed * (rules["hold"] + robot.max_speed / robot.max_accel) for robot in scenario.robots)
    rules["sight"] = max(SIGHT, 2 * (stopping + uncertainty.position))
    rules["goal_tolerance"], rules["heading_tolerance"] = control.goal_tolerance, control.heading_tolerance
    rules["barrier"], rules["order"], rules["gamma"] = BARRIERS.index(control.barrier), control.order, control.gamma
    gain = min(GAIN, LOOP_SHARE / (rules["period"] + rules["delay"]))
    rules["position_weight"] = gain**2 * control.weights.position / control.weights.effort
    rules["barrier_weight"] = BARRIER_WEIGHT * gain * control.gamma * control.weights.barrier / control.weights.effort
    rules["guidance"], rules["wait_for_all"] = control.guidance, control.wait_for_all
    return rules


def initial_bodies(scenario: Scenario, driven: Sequence[int], guided: Sequence[int], rules: Record) -> np.ndarray:
    """A record for each body, none yet seen. `driven` and `guided` are rows."""
    bodies = np.zeros(len(scenario.bodies), BODY)
    robots = bodies[: len(scenario.robots)]
    bodies["max_turn_rate"] = np.inf
    for name in ("radius", "max_speed"):
        bodies[name] = [getattr(body, name) for body in scenario.bodies]
    for name in ("max_turn_rate", "max_accel", "max_turn_accel", "min_speed", "min_turn_rate", "reverse"):
        robots[name] = [getattr(robot, name) for robot in scenario.robots]
    bodies["driven"][list(driven)], bodies["guided"][list(guided)] = True, True
    bodies["berth"] = np.where(bodies["driven"], 0, bodies["max_speed"] * (rules["hold"] + BERTH_TIME))
    bodies["lookahead"] = np.maximum(LOOKAHEAD_TIME * bodies["max_speed"], LEAST_LOOKAHEAD)
    bodies["wall_room"] = bodies["radius"] + 2 * rules["position_error"] + GUARD_MARGIN + PASSING_SLACK
    bodies["lane_width"] = bodies["wall_room"] + bodies["radius"] + (bodies["berth"] + PAD) / 2
    bodies["stamp"] = bodies["settled_at"] = bodies["quiet_at"] = bodies["rest_at"] = -np.inf
    bodies["clearance"], bodies["resting"], bodies["obstructor"] = np.inf, True, -1
    return bodies
