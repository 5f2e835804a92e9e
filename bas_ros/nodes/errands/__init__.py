"""Goals over ROS: topics, services and Nav2's actions, for one controller or many."""
