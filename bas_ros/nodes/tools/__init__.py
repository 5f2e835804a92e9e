"""What the `bas-ros` command runs on a ROS graph."""
