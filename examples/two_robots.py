"""The paper's two point robots, which change sides round an obstacle without meeting.

The paper prints no starts or goals, so these are ours. Run it to show the figure, or give a file name to save it.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sympy

from bas_ros.theory import System, embed, nlqr, simulate

LEAST_DISTANCE = 0.1  # m between the robots
OBSTACLE_RADIUS = 0.25  # m, at the origin
START = [-1, -0.1, 1, -0.05]  # m: x and y of robot A, then of robot B
GOAL = [1, 0.2, -1, 0.2]

ax, ay, bx, by = state = sympy.symbols("ax ay bx by")
robots = System(state, drift=[0, 0, 0, 0], input_matrix=np.eye(4), equilibrium=GOAL)
constraints = [
    (ax - bx) ** 2 + (ay - by) ** 2 > LEAST_DISTANCE**2,
    ax**2 + ay**2 > OBSTACLE_RADIUS**2,
    bx**2 + by**2 > OBSTACLE_RADIUS**2,
]
safe = embed(robots, constraints, barrier="log", gamma=[15, 0.5, 0.5])
law = nlqr(safe, Q=np.diag([1, 1, 1, 1, 0.001, 0.5, 0.5]), R=np.eye(4), order=3)
run = simulate(law, START)

a, b = run.state[:, :2], run.state[:, 2:]
distance = np.linalg.norm(a - b, axis=1)
print(f"{run.outcome} after {run.time[-1]:.1f} s; the robots came within {distance.min():.3f} m")

figure, (floor, gaps) = plt.subplots(2, figsize=(8, 7), layout="constrained")
floor.add_patch(plt.Circle((0, 0), OBSTACLE_RADIUS, color="0.82"))
for name, path, colour in [("A", a, "C0"), ("B", b, "C1")]:
    floor.plot(*path.T, color=colour, label=f"robot {name}")
    floor.plot(*path[0], "o", color=colour, markerfacecolor="white")
    floor.plot(*path[-1], "*", color=colour, markersize=11)
floor.set(title="Paths, from ring to star", xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim")
floor.legend()
gaps.plot(run.time, distance, color="black", label="between the robots")
gaps.axhline(LEAST_DISTANCE, color="C3", linestyle="--", label="least allowed")
gaps.set(xlabel="time (s)", ylabel="distance (m)", ylim=0)
gaps.legend()

picture = sys.argv[1] if len(sys.argv) > 1 else "two_robots.png"
figure.savefig(picture)
print(f"Wrote {picture}")
if len(sys.argv) == 1:
    plt.show()
