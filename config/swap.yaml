# Two robots change places round a disc: the two-robot example of the barrier-state paper
# (Almubarak, Sadegh and Theodorou, arXiv 2102.10253), with bodies and differential drive added.
# The paper gives the disc but no starting points; these are ours.
#
#   bas-ros demo swap          through real ROS 2 nodes
#   bas-ros simulate swap      the same controller without ROS, as fast as it goes
#
# Units are metres, seconds and radians. To make a scenario of your own, copy this file.
title: Swap round a disc

# Every robot takes these, unless it gives its own.
robot_defaults:
  radius: 0.17          # a circle round the middle of the axle that covers the whole body
  max_speed: 0.46
  max_turn_rate: 1.9
  max_accel: 0.9        # also how hard it is sure to brake
  max_turn_accel: 3.2

robots:
  # The name is also the ROS namespace: /r0/odom in, /r0/cmd_vel out.
  - {name: r0, start: [-1.5, 0, 0], goal: [1.5, 0]}          # start: x, y, yaw
  - {name: r1, start: [1.5, 0, 3.14159265], goal: [-1.5, 0]}

obstacles:
  - {center: [0, 0], radius: 0.25}

control:
  formulation: joint    # the paper's: one law for the team, a barrier state per pair and per robot and disc
  order: 3
