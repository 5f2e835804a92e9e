"""Barrier states and the nonlinear quadratic regulator, for any control-affine system. See docs/library.md."""

from bas_ros.dependencies import require

require("numpy", "scipy", "sympy")

from bas_ros.theory.barriers import Barrier
from bas_ros.theory.embedding import embed
from bas_ros.theory.errors import DesignError
from bas_ros.theory.plots import plot_paths
from bas_ros.theory.pole_placement import place
from bas_ros.theory.region import estimate_region
from bas_ros.theory.regulator import nlqr
from bas_ros.theory.simulation import simulate
from bas_ros.theory.system import System

__all__ = ["Barrier", "DesignError", "System", "embed", "estimate_region", "nlqr", "place", "plot_paths", "simulate"]
