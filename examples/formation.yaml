# Five robots with no goals, for formation.py to drive.
robot_defaults: {model: turtlebot4}
robots:
  - {name: lead, start: [0.0, 0.0, 0]}
  - {name: left, start: [-0.6, 0.6, 0]}
  - {name: right, start: [-0.6, -0.6, 0]}
  - {name: far_left, start: [-1.2, 1.2, 0]}
  - {name: far_right, start: [-1.2, -1.2, 0]}
obstacles:
  - {center: [1.5, 0.7], radius: 0.25}
  - {center: [2.6, -1.05], radius: 0.3}
  - {center: [3.4, 0.1], radius: 0.2}
