"""The third stage: barrier states and the NLQR law."""
