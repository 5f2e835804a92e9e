"""Record, read, replay and audit runs as standard rosbag2 bags. Needs no ROS."""

from bas_ros.dependencies import require

require("rosbags")
