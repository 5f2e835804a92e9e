"""What goes wrong with a bag."""

from bas_ros.errors import InputError


class BagError(InputError):
    """A bag cannot be written, cannot be read, or lacks what was asked of it."""
