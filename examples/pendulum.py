"""The paper's pendulum on a cart, with and without its barrier state.

At ±90° the input has no effect, so the pendulum must not be slow there: two discs of (angle, rate) are forbidden.
The paper prints no starting points, so these are ours. Run it to show the figure, or give a file name to save it.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sympy

from bas_ros.theory import System, embed, nlqr, plot_paths, simulate

angle, rate = sympy.symbols("angle rate")
pendulum = System(
    state=[angle, rate],
    drift=[rate, sympy.sin(angle) - 0.5 * (sympy.tanh(10 * rate) + rate)],
    input_matrix=[[0], [sympy.cos(angle)]],
)
constraints = [(angle - 2) ** 2 + rate**2 - 1, (angle + 2) ** 2 + rate**2 - 1]
safe = embed(pendulum, constraints, barrier="inverse", gamma=5, aggregate=True)
laws = {
    "With the barrier state": nlqr(safe, Q=np.diag([1, 50, 0.5]), R=np.eye(1), order=3),
    "Without it": nlqr(pendulum, Q=np.diag([1, 50]), R=np.eye(1), order=3),
}
starts = [sign * np.array(start) for start in [(3.5, 0), (3.5, -2.5), (2.5, 2), (1.5, 3), (0, 3)] for sign in (1, -1)]

figure, axes = plt.subplots(1, 2, figsize=(13, 5), layout="constrained")
for ax, (title, law) in zip(axes, laws.items(), strict=True):
    runs = [simulate(law, start, watch=constraints) for start in starts]
    print(f"{title}: {sum(run.outcome == 'converged' for run in runs)} of {len(runs)} runs stayed safe and converged")
    ax.set(title=title, xlim=(-4.5, 4.5), ylim=(-4, 4), aspect="equal")
    plot_paths(runs, ax)
    ax.set(xlabel="angle (rad)", ylabel="rate (rad/s)")

picture = sys.argv[1] if len(sys.argv) > 1 else "pendulum.png"
figure.savefig(picture)
print(f"Wrote {picture}")
if len(sys.argv) == 1:
    plt.show()
