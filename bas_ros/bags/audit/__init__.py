"""Measure from a bag whether a run was safe."""
