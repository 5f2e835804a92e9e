"""The scenario: robots, walls and declared uncertainty, and the files they are read from."""
