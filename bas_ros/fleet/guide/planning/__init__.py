"""One robot's path round the walls."""
