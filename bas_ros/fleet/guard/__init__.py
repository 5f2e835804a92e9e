"""The last stage: brake whenever a command could end in contact."""
