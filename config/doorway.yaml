# Six robots change rooms through a door that takes one at a time, so they must take turns.
# Their poses are noisy and late, and their wheels slip, as real ones do.
#
#   bas-ros demo doorway
#   bas-ros simulate doorway --report doorway.html
#
# Units are metres, seconds and radians.
title: One-lane doorway

robot_defaults: {radius: 0.17, max_speed: 0.46, max_turn_rate: 1.9, max_accel: 0.9, max_turn_accel: 3.2}

robots:                 # start: x, y, yaw; goal: x, y
  - {name: west0, start: [-2.2, -0.9, 0], goal: [2.2, 0.9]}
  - {name: west1, start: [-2.2, 0, 0], goal: [2.2, 0]}
  - {name: west2, start: [-2.2, 0.9, 0], goal: [2.2, -0.9]}
  - {name: east0, start: [2.2, -0.9, 3.14], goal: [-2.2, 0.9]}
  - {name: east1, start: [2.2, 0, 3.14], goal: [-2.2, 0]}
  - {name: east2, start: [2.2, 0.9, 3.14], goal: [-2.2, -0.9]}

bounds: [-3, -1.8, 3, 1.8]
obstacles:              # the wall between the rooms, which leaves a door 0.66 m wide
  - polygon: [[-0.1, 0.33], [0.1, 0.33], [0.1, 1.8], [-0.1, 1.8]]
  - polygon: [[-0.1, -1.8], [0.1, -1.8], [0.1, -0.33], [-0.1, -0.33]]

# What the controller is told to allow for. These are bounds, not standard deviations.
uncertainty: {position: 0.01, yaw: 0.02, speed_scale: 0.05, command_delay: 0.05}

# What the simulated robots really do. The controller never reads this, and real robots ignore it.
simulation:
  seed: 0
  position: 0.01
  yaw: 0.02
  speed_scale: 0.05
  command_delay: 0.05
  pose_delay: 0.1
  pose_loss: 0.05       # one pose in twenty never arrives
