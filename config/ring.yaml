# Twelve robots on a circle, each bound for the place opposite, so that all straight paths meet in the middle.
#
#   bas-ros demo ring
#   bas-ros simulate ring --report ring.html
#
# Units are metres, seconds and radians.
title: Ring swap

robot_defaults: {radius: 0.17, max_speed: 0.46, max_turn_rate: 1.9, max_accel: 0.9, max_turn_accel: 3.2}

robots:                 # start: x, y, yaw; goal: x, y and, if the final heading matters, yaw
  - {name: r0, start: [2, 0, -3.142], goal: [-2, 0]}
  - {name: r1, start: [1.732, 1, -2.618], goal: [-1.732, -1]}
  - {name: r2, start: [1, 1.732, -2.094], goal: [-1, -1.732]}
  - {name: r3, start: [0, 2, -1.571], goal: [0, -2]}
  - {name: r4, start: [-1, 1.732, -1.047], goal: [1, -1.732]}
  - {name: r5, start: [-1.732, 1, -0.524], goal: [1.732, -1]}
  - {name: r6, start: [-2, 0, 0], goal: [2, 0]}
  - {name: r7, start: [-1.732, -1, 0.524], goal: [1.732, 1]}
  - {name: r8, start: [-1, -1.732, 1.047], goal: [1, 1.732]}
  - {name: r9, start: [0, -2, 1.571], goal: [0, 2]}
  - {name: r10, start: [1, -1.732, 2.094], goal: [-1, 1.732]}
  - {name: r11, start: [1.732, -1, 2.618], goal: [-1.732, 1]}

bounds: [-3, -3, 3, 3]  # walls round the floor: least x, least y, most x, most y
