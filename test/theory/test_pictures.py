"""The plots, the example scripts and the manual's code."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from PIL import Image

from bas_ros.theory import System, estimate_region, place, plot_paths, simulate

ROOT = Path(__file__).parents[2]
a, b = sympy.symbols([r"$\oops$", "b"])  # a name that Matplotlib would fail to parse as mathematics
LAW = place(System([a, b], [a**3, 0], np.eye(2)), [-1, -1])
WALL = [(b - 1) ** 2 > 0.04]


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_paths_show_each_outcome_and_are_not_stretched_by_divergence():
    ax = plot_paths(simulate(LAW, start, watch=WALL) for start in ([0.5, 0.5], [0.5, 2], [2, -1]))
    assert legend(ax) == ["converged", "crossed", "diverged", "unsafe"]
    assert 2 < ax.get_xlim()[1] < 3


def test_a_region_shows_every_start():
    region = estimate_region(LAW, [-0.5, 1.5], [0.5, 2], samples=4, watch=WALL)
    ax = region.plot(plane=(1, 0))
    assert legend(ax) == ["crossed (4)", "unsafe"]
    assert np.array_equal(ax.collections[0].get_offsets(), region.starts[:, ::-1])


def test_signals_have_a_panel_for_each_kind_that_the_run_has():
    figure = simulate(LAW, [0.5, 0.5], watch=WALL).plot()
    assert [ax.get_ylabel() for ax in figure.axes] == ["state", "input", "margin"]
    assert legend(figure.axes[1]) == ["u1", "u2"]


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("linear_system", "17 of 17 runs"),
        ("pendulum", "With the barrier state: 10 of 10 .*Without it: 2 of 10"),
        ("two_robots", "converged .* within 0.150 m"),
    ],
)
def test_an_example_runs_and_draws(name, says, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path / "figure.png")])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert re.search(says, capsys.readouterr().out, re.DOTALL)
    with Image.open(tmp_path / "figure.png") as picture:
        assert np.ptp(np.asarray(picture.convert("RGB")), axis=2).max() > 100  # something is drawn in colour


def test_the_manuals_code_runs_and_prints_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert capsys.readouterr().out.splitlines()[:2] == ["[-5. -5. -3.]", "converged"]
    assert len(list(tmp_path.glob("*.png"))) == 3
