"""Barrier states and the nonlinear quadratic regulator, for any control-affine system. See docs/library.md."""

from bas_ros.theory.barriers import Barrier
from bas_ros.theory.embedding import embed
from bas_ros.theory.errors import DesignError
from bas_ros.theory.regulator import nlqr
from bas_ros.theory.system import System

__all__ = ["Barrier", "DesignError", "System", "embed", "nlqr"]
