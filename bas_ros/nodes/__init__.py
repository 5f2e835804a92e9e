"""Thin rclpy shells round the controller and the plant: the only part of the package that imports ROS."""
