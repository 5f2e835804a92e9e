"""Taking turns in tight places."""
