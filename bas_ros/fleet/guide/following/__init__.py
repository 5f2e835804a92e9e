"""Following a path, tick by tick."""
