"""SerializedMessage, read, replay and audit runs as standard rosbag2 bags. Needs no ROS."""
