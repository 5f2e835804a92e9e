# Three real robots, each localised by its own AMCL on one map. Copy this file, and follow docs/robots.md.
# There are no goals here, so nothing moves until you send one.
frame: map
map_topic: /map                 # from a map server; or `map: floor.yaml`, the file that it serves

robots:
  - name: tb1                   # map -> tb1/odom -> tb1/base_footprint, on the global /tf
    model: turtlebot3_burger
    pose_type: tf
    base_frame: tb1/base_footprint
  - name: tb2                   # map -> odom -> base_link, on its own /tb2/tf
    model: turtlebot4
    pose_type: tf
    pose_topic: tf
  - name: tb3                   # without TF: /tb3/odom, placed by /tb3/amcl_pose
    model: turtlebot4
    correction_topic: amcl_pose

# Bounds, not averages. AMCL's error is not bounded, and nothing here can see it: measure it on your floor.
uncertainty:
  position: 0.1
  yaw: 0.1
  speed_scale: 0.1
  command_delay: 0.1
  command_timeout: 0.5          # a TurtleBot 4 stops by itself after this long; tb1 needs a watchdog

control:
  goal_tolerance: 0.15
  heading_tolerance: 0.15
