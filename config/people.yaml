# Six robots with lidars cross a hall. Their map lacks the boxes, the bin and the people that are in it.
#
#   bas-ros demo people --view
#   bas-ros simulate people --report people.html
#
# Units are metres, seconds and radians.
title: A hall with people

robot_defaults:
  model: turtlebot4
  max_speed: 0.46
  scan_topic: scan        # a robot that has a lidar does not drive without fresh scans

robots:                   # start: x, y, yaw; goal: x, y
  - {name: west0, start: [-4.2, -1.4, 0], goal: [4.2, 1.4]}
  - {name: west1, start: [-4.2, 0, 0], goal: [4.2, -1.4]}
  - {name: west2, start: [-4.2, 1.4, 0], goal: [4.2, 0]}
  - {name: east0, start: [4.2, -1.4, 3.14], goal: [-4.2, 0]}
  - {name: east1, start: [4.2, 0, 3.14], goal: [-4.2, 1.4]}
  - {name: east2, start: [4.2, 1.4, 3.14], goal: [-4.2, -1.4]}

bounds: [-5, -3, 5, 3]
obstacles:                # two pillars, which the map does show
  - polygon: [[-0.2, 1.9], [0.2, 1.9], [0.2, 2.3], [-0.2, 2.3]]
  - polygon: [[-0.2, -2.3], [0.2, -2.3], [0.2, -1.9], [-0.2, -1.9]]

# What the controller is told to allow for. These are bounds, not standard deviations.
uncertainty: {position: 0.01, yaw: 0.02, speed_scale: 0.05, command_delay: 0.05, range: 0.02}

# What is really there. The controller never reads this, and real robots ignore it.
simulation:
  seed: 0
  position: 0.01
  yaw: 0.02
  speed_scale: 0.05
  command_delay: 0.05
  pose_delay: 0.1
  range: 0.015
  scan_delay: 0.1
  scan_loss: 0.03
  unmapped:
    - polygon: [[-2.1, 0.4], [-1.5, 0.4], [-1.5, 0.9], [-2.1, 0.9]]
    - polygon: [[1.4, -1.1], [1.9, -1.3], [2.15, -0.7], [1.65, -0.5]]
    - {center: [1.9, 1.1], radius: 0.18}
  people:                 # each walks along the path and back
    - {path: [[-2.9, -2.5], [-2.7, 2.5]], speed: 0.9, pause: 2}
    - {path: [[0.8, 2.5], [0.6, -2.5]], speed: 1.0, pause: 3}
    - {path: [[3.0, 2.5], [2.9, -2.5]], speed: 0.8, pause: 1}
    - {path: [[-1.2, -2.5], [-0.9, -0.5], [-0.8, 2.5]], speed: 1.1, pause: 5}
