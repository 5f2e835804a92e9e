"""A differential-drive plant with faults, and runs of the controller on it."""
