"""What nodes send to robots and to RViz."""
