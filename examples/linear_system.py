"""The paper's unstable linear system, kept out of a disc by a law that is linear in (x, z).

The paper prints no starting points, so these are ours. Run it to show the figure, or give a file name to save it.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sympy

from bas_ros.theory import System, embed, place, plot_paths, simulate

x1, x2 = sympy.symbols("x1 x2")
system = System(state=[x1, x2], drift=[x1 - 5 * x2, -x2], input_matrix=[[0], [1]])
outside_disc = (x1 - 2) ** 2 + (x2 - 2) ** 2 - 0.5**2


def design(gamma):
    """The poles leave the gain on z free. With the paper's, the rest of its first gain follows."""
    return place(embed(system, [outside_disc], "inverse", gamma), poles=[-3, -5], barrier_gain=-5.63)


figure, axes = plt.subplot_mosaic("AB;AC", figsize=(13, 6), width_ratios=[2, 1], layout="constrained")
portrait, paths, errors = axes.values()

law = design(gamma=2)
print(f"K = {law.gain.round(2)}, poles {law.poles.round(2)}")
runs = [simulate(law, start) for start in [(x, 4) for x in np.arange(-1, 6, 0.5)] + [(-1, -1), (1, -1), (4, 1)]]
print(f"{sum(run.outcome == 'converged' for run in runs)} of {len(runs)} runs stayed safe and converged")
portrait.set(title="Phase portrait, γ = 2", xlim=(-3.5, 6), ylim=(-2, 5), aspect="equal")
plot_paths(runs, portrait)
grid = np.stack(np.meshgrid(np.linspace(-3.5, 6, 27), np.linspace(-2, 5, 20)), axis=-1).reshape(-1, 2)
grid = grid[law.system.margins(grid)[:, 0] > 0]
linear = system.linearise()
flow = grid @ linear.A.T + law(grid) @ linear.B.T
with np.errstate(invalid="ignore"):  # the equilibrium has no direction
    portrait.quiver(*grid.T, *(flow.T / np.hypot(*flow.T)), color="0.65", angles="xy", pivot="middle", width=0.002)

# From its true value z follows β(x) − β₀ whatever γ is. To see γ at work, start z off it.
for gamma in (0.5, 2, 10):
    run = simulate(design(gamma), [4, 4], duration=2, tolerance=0, z0=[0.1])
    paths.plot(*run.state.T, label=f"γ = {gamma}")
    errors.plot(run.time, run.barrier_states - run.system.lift(run.state)[:, 2:])
paths.add_patch(plt.Circle((2, 2), 0.5, color="0.82"))
paths.set(title="From a wrong z(0), for several γ", xlabel="x1", ylabel="x2", aspect="equal", adjustable="datalim")
paths.legend()
errors.set(xlabel="time (s)", ylabel="z − (β − β₀)")

picture = sys.argv[1] if len(sys.argv) > 1 else "linear_system.png"
figure.savefig(picture)
print(f"Wrote {picture}")
if len(sys.argv) == 1:
    plt.show()
