"""rclpy plumbing that knows nothing of robots."""
