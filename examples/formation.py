"""A formation law that knows of no obstacle, kept safe by `set_velocity`.

Run it to show the figure, or give a file name to save it.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from bas_ros import FleetController, load_scenario

CRUISE = 0.18  # m/s at which the formation moves along x
TRIP = 6.0  # m

scenario = load_scenario(Path(__file__).with_suffix(".yaml"))
fleet = FleetController(scenario)
poses = np.array([robot.start for robot in scenario.robots])
shape = poses[:, 0] + 1j * poses[:, 1]
paths = []
least_gap = np.inf

for now in np.arange(0, TRIP / CRUISE + 5, 1 / scenario.rate):
    # Your controller: each robot heads straight for its place in the formation.
    error = shape + min(CRUISE * now + 0.4, TRIP) - (poses[:, 0] + 1j * poses[:, 1])
    for robot, way in zip(scenario.robots, error * np.exp(-1j * poses[:, 2]), strict=True):
        fleet.set_velocity(robot.name, 0.6 * way.real, 2 * np.arctan2(way.imag, abs(way.real) + 0.05))

    speed, turn_rate = fleet.step(now, poses, np.full(len(poses), now)).T

    # Your robots: here, ideal ones.
    poses += np.column_stack([speed * np.cos(poses[:, 2]), speed * np.sin(poses[:, 2]), turn_rate]) / scenario.rate
    paths.append(poses[:, :2].copy())
    least_gap = min(least_gap, fleet.status().clearance.min())

print(f"Least gap: {least_gap:.3f} m")
print(f"Largest error in the formation at the end: {np.abs(error).max():.3f} m")

figure, axes = plt.subplots(figsize=(8, 3.6), layout="constrained")
for obstacle in scenario.obstacles:
    axes.add_patch(plt.Circle(obstacle.center, obstacle.radius, color="0.6"))
for robot, path in zip(scenario.robots, np.swapaxes(paths, 0, 1), strict=True):
    (line,) = axes.plot(*path.T)
    axes.add_patch(plt.Circle(path[-1], robot.radius, color=line.get_color(), alpha=0.6))
axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title="The formation bends round what its law cannot see")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
else:
    plt.show()
