"""Small fleets and made-up runs, for tests of the plant, the verdict and the pictures."""

import numpy as np

from bas_ros.sim.trace import Trace
from bas_ros.world.scenario import Robot, Scenario


def robot(name, x=0.0, y=0.0, **keys):
    limits = {"radius": 0.2, "max_speed": 0.5, "max_turn_rate": 2.0, "max_accel": 1.0, "max_turn_accel": 4.0}
    return Robot(name=name, start=(x, y, 0.0), **(limits | keys))


def parade(count=2, samples=201, seconds=10.0, title="Parade", notes=()):
    """Robots drive 5 m east in lanes 1 m apart."""
    robots = tuple(robot(f"r{k}", 0.0, float(k), goal=(5.0, float(k))) for k in range(count))
    poses = np.zeros((samples, count, 3))
    poses[..., 0], poses[..., 1] = np.linspace(0, 5, samples)[:, None], np.arange(count)
    ones = np.ones((samples, count))
    commands = np.stack([0.5 * ones, -0.25 * ones], axis=-1)
    times = np.linspace(0, seconds, samples)
    return Trace(Scenario(robots=robots, title=title), times, poses, 0.6 * ones, commands, 2 * ones, notes=notes)
