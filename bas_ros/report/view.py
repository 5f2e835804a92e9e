"""The palette, for the benchmarks' figures."""

from bas_ros.report.style import PALETTE

__all__ = ["PALETTE"]
