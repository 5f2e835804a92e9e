# A mixed fleet in a small warehouse, on a Nav2 map. One robot loses its tracking for a while, and another stalls.
#
#   bas-ros demo warehouse
#   bas-ros simulate warehouse --report warehouse.html
#
# Units are metres, seconds and radians.
title: Small warehouse

map: warehouse_map.yaml   # relative to this file; any map that Nav2 reads will do

# Every robot takes these, unless it gives its own.
robot_defaults: {radius: 0.17, max_speed: 0.46, max_turn_rate: 1.9, max_accel: 0.9, max_turn_accel: 3.2}

robots:
  # Pickers leave their docks for the racks...
  - {name: picker0, start: [0.6, 0.9, 0], goal: [9.4, 4.5]}
  - {name: picker1, start: [0.6, 1.9, 0], goal: [8.4, 0.6]}
  - {name: picker2, start: [0.6, 5.1, 0], goal: [9.4, 2.5]}
  - {name: picker3, start: [0.6, 6.1, 0], goal: [8.4, 6.4]}
  # ...as others come back. A third number in a goal is the heading to end on.
  - {name: picker4, start: [9.4, 0.6, 3.14], goal: [0.6, 5.1, 0]}
  - {name: picker5, start: [8.4, 2.5, 3.14], goal: [0.6, 1.9, 0]}
  - {name: picker6, start: [8.4, 4.5, 3.14], goal: [0.6, 0.9, 0]}
  - {name: picker7, start: [9.4, 6.4, 3.14], goal: [0.6, 6.1, 0]}

  # Two larger, faster carts that never reverse.
  - {name: cart0, radius: 0.27, max_speed: 0.6, reverse: false, start: [11.2, 1.5, 3.14], goal: [2.2, 6.3]}
  - {name: cart1, radius: 0.27, max_speed: 0.6, reverse: false, start: [2.2, 0.7, 0], goal: [11.2, 5.5]}

  # A small one that calls at two places on its way.
  - name: scanner
    radius: 0.12
    start: [6.65, 6.4, -1.57]
    waypoints: [[6.65, 2.5], [4.5, 2.5]]
    goal: [4.5, 0.6]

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
  pose_loss: 0.05
  faults:
    - {robot: picker5, kind: silence, at: 6, duration: 3}   # its poses stop
    - {robot: picker2, kind: stall, at: 9, duration: 5}     # its motors stop
