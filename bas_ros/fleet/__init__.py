"""The fleet controller and its stages. No ROS, no files, no clock."""
