"""Pictures, animations and pages of a run."""
