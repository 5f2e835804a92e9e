# What release 0.2.0 added. Once it is released, never edit this file.

signatures:
  bas_ros:FleetController.set_goal: "name, goal, waypoints=(), wait=False"
  bas_ros:FleetController.set_goals: "goals, waypoints=None"
  bas_ros:FleetController.set_velocity: "name, speed, turn_rate"
  bas_ros:FleetController.set_speed_limit: "limit"
  bas_ros:FleetController.add_scan: "name, stamp, angles, ranges, duration=0.0"
  bas_ros:FleetController.set_scan_mount: "name, mount"
  bas_ros:FleetController.set_present: "name, present"
  bas_ros:FleetController.recall_doubt: "name, doubt"
  bas_ros:FleetController.set_map: "occupancy_map"
  bas_ros:FleetController.join_peers: "session"
  bas_ros:FleetController.message: ""
  bas_ros:FleetController.routes: ""
  bas_ros:FleetController.hear: "message"
  bas_ros.bags.recorder:Recorder.join_peers: "session"
  bas_ros.bags.recorder:Recorder.message: ""
  bas_ros.bags.recorder:Recorder.routes: ""
  bas_ros.bags.recorder:Recorder.recall_doubt: "name, doubt"
  bas_ros.bags.recorder:Recorder.hear: "message"
  bas_ros.bags.recorder:Recorder.set_goal: "name, goal, waypoints=(), wait=False"
  bas_ros.bags.recorder:Recorder.set_goals: "goals, waypoints=None"
  bas_ros.bags.recorder:Recorder.set_velocity: "name, speed, turn_rate"
  bas_ros.bags.recorder:Recorder.set_speed_limit: "limit"
  bas_ros.bags.recorder:Recorder.add_scan: "name, stamp, angles, ranges, duration=0.0"
  bas_ros.bags.recorder:Recorder.set_scan_mount: "name, mount"
  bas_ros.bags.recorder:Recorder.set_present: "name, present"
  bas_ros.bags.recorder:Recorder.set_map: "occupancy_map"
  bas_ros.bags.recorder:Recorder: "fleet, path, *, wait_for_disk=False"

attributes:
  bas_ros.bags.recorder:Recorder: [problem]
  scenario: [namespace]
  scenario.uncertainty: [range, scan_timeout, clock_skew]
  scenario.control: [velocity_timeout]
  scenario.simulation: [range, scan_rate, scan_beams, scan_field, scan_delay, scan_loss, unmapped, people]
  robot: [present, loop, base_topic, velocity_topic, scan_topic, scan_offset, scan_range, scan_nan_is_clear]

errors:
  bas_ros.errors:BagError: bas_ros.errors:InputError

status:
  fields: [names, driven, state, reason, barrier_state, clearance, order, guarded, margin, target, goal, waypoints_left,
    barrier_labels, barrier_values, queued, by_user, command_change, present, unbidden, seen_things, moving_things,
    by_peer, coordinating]

commands:
  demo:
    options: [--view, --port VALUE]
  view:
    arguments: [1, 1]
    options: [--port VALUE, --control, --host VALUE, --use-sim-time]
  replay:
    options: [--update VALUE]
  isolate:
    arguments: [1, 1]
    options: [--domain VALUE]

json:
  simulate: [robots.least_person_clearance, robots.walked_into_at]
  audit: [doubts, suggested_uncertainty.clock_skew, suggested_uncertainty.range, suggested_uncertainty.scan_timeout]

scenario:
  top: [namespace]
  robot_defaults: [present, loop, base_topic, velocity_topic, scan_topic, scan_offset, scan_range, scan_nan_is_clear]
  robots: [present, loop, base_topic, velocity_topic, scan_topic, scan_offset, scan_range, scan_nan_is_clear]
  tracked: [present]
  uncertainty: [range, scan_timeout, clock_skew]
  control: [velocity_timeout]
  simulation: [range, scan_rate, scan_beams, scan_field, scan_delay, scan_loss, unmapped, people]
  simulation.faults: [kind=blind]
  simulation.unmapped: [center, radius, polygon]
  simulation.people: [path, speed, radius, pause, attentive]

shipped:
  people: [west0, west1, west2, east0, east1, east2]

launch:
  robots.launch.py: {resume: ""}
  distributed.launch.py: {resume: ""}

nodes:  # r1 has a lidar and a velocity_topic, and starts off the floor
  controller:
    parameters: [speed_limit, blocked_timeout, nav2_actions, resume, lockstep]
    subscribes:
      /r0/waypoints: nav_msgs/msg/Path
      /r1/scan: sensor_msgs/msg/LaserScan
      /r1/cmd_vel_in: geometry_msgs/msg/Twist
      /fleet_errands: std_msgs/msg/String
    publishes:
      /seen_things: std_msgs/msg/Float64MultiArray
      /fleet_routes: std_msgs/msg/Float64MultiArray
      /fleet_errands: std_msgs/msg/String
  simulator:
    publishes: {/r1/scan: sensor_msgs/msg/LaserScan}
    serves: {/r1/put_on_floor: std_srvs/srv/SetBool}

services:  # of whichever node
  /r0/cancel_goal: std_srvs/srv/Trigger
  /r0/set_present: std_srvs/srv/SetBool

nav2_services:  # those that need nav2_msgs. An action shows as its services
  /r0/navigate_to_pose/_action/send_goal: nav2_msgs/action/NavigateToPose_SendGoal
  /r0/navigate_through_poses/_action/send_goal: nav2_msgs/action/NavigateThroughPoses_SendGoal
  /r0/follow_waypoints/_action/send_goal: nav2_msgs/action/FollowWaypoints_SendGoal
  /r0/bt_navigator/get_state: lifecycle_msgs/srv/GetState

diagnostics:
  "bas_ros: r0": [fault, unbidden, present, queued, by_user, speed_change, turn_change]
