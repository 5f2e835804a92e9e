"""The one error that this package raises."""

from bas_ros.errors import InputError


class DesignError(InputError):
    """A system, constraint, cost or state cannot be used. The message names the cause."""
