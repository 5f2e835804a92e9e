"""Measurements beside two peers. `python -m benchmarks` runs them; docs/benchmarks.md gives the method."""
