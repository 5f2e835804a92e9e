"""The constants of the guard stage."""

GUARD_STEPS = (0.85, 0.6, 0.3, 0.0)  # shares of the wanted speed that are tried, in turn
