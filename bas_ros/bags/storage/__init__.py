"""rosbag2 files, whole or cut short."""
