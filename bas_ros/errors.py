"""The errors that mean "your input is wrong": the command line shows them as one message, with exit code 2."""


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and the fix."""


class ScenarioError(InputError):
    """A scenario or map is malformed, or asks for what the controller cannot do."""


class GoalRefused(InputError):
    """A goal was not taken. The robot keeps its previous one."""


class BagError(InputError):
    """A bag cannot be written, cannot be read, or lacks what was asked of it."""
