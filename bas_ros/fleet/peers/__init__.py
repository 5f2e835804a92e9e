"""What controllers that each drive a part of a fleet tell each other. docs/safety.md has the argument."""
