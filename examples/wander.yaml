# Two robots that face each other in a small room, and take their commands from wander_node.py.
bounds: [-2, -1.5, 2, 1.5]
robot_defaults:
  model: turtlebot4
  velocity_topic: cmd_vel_in
robots:
  - {name: left, start: [-0.9, 0, 0]}
  - {name: right, start: [0.9, 0.05, 3.14]}
