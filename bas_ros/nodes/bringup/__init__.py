"""Starting nodes, from a launch file or from Python."""
