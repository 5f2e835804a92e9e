# What release 0.1.0 made public. Never edit this file: it stands for the programs that users have written.

signatures:  # module:name, or a method of an object that a public call returns
  bas_ros:FleetController: "scenario, robots=None"
  bas_ros:System: "state, drift, input_matrix, equilibrium=None"
  bas_ros:embed: "system, constraints, barrier='inverse', gamma=1.0, aggregate=False"
  bas_ros:load_scenario: "path"
  bas_ros:nlqr: "system, Q, R, order=3"
  bas_ros:FleetController.step: "now, poses, stamps"
  bas_ros:FleetController.set_goal: "name, goal, waypoints=()"
  bas_ros:FleetController.stop: "engaged=True"
  bas_ros:FleetController.follow: "advice"
  bas_ros:FleetController.reset: ""
  bas_ros:FleetController.status: ""
  bas_ros.bags.recorder:Recorder: "fleet, path"
  bas_ros.bags.recorder:Recorder.step: "now, poses, stamps"
  bas_ros.bags.recorder:Recorder.set_goal: "name, goal, waypoints=()"
  bas_ros.bags.recorder:Recorder.stop: "engaged=True"
  bas_ros.bags.recorder:Recorder.follow: "advice"
  bas_ros.bags.recorder:Recorder.reset: ""
  bas_ros.bags.recorder:Recorder.status: ""
  bas_ros.bags.recorder:Recorder.replace: "fleet"
  bas_ros.bags.recorder:Recorder.close: ""
  bas_ros.bags.testing:assert_replays: "bag, scenario=None"
  bas_ros.theory:System: "state, drift, input_matrix, equilibrium=None"
  bas_ros.theory:embed: "system, constraints, barrier='inverse', gamma=1.0, aggregate=False"
  bas_ros.theory:estimate_region: "law, lower, upper, samples=200, *, seed=0, duration=None, tolerance=0.001, watch=()"
  bas_ros.theory:nlqr: "system, Q, R, order=3"
  bas_ros.theory:place: "system, poles, barrier_gain=None"
  bas_ros.theory:plot_paths: "runs, ax=None, plane=(0, 1)"
  bas_ros.theory:simulate: "law, start, duration=None, *, tolerance=0.001, z0=None, watch=()"
  bas_ros.theory:Barrier.value: "margin"
  bas_ros.theory:Barrier.slope: "level, margin"
  bas_ros.theory:Barrier.correction: "level, margin"
  system.linearise: ""
  safe.lift: "x"
  safe.margins: "x"
  safe.linearise: ""
  law: "x, order=None"
  law.value: "x, order=None"
  law.residual: "x, order=None"
  law.embedded_value: "xbar, order=None"
  law.gradient: "xbar, order=None"
  law.coefficients: ""
  law.series: ""
  linear_law: "x"
  run.plot: ""
  region.plot: "ax=None, plane=(0, 1)"

attributes:
  bas_ros.bags.recorder:Recorder: [scenario, robots, __enter__, __exit__]
  fleet: [scenario, robots]
  safe: [barrier_states]
  model: [A, B]
  law: [gain, poles, order, system]
  series: [value, control]
  linear_law: [gain, poles]
  run: [time, state, barrier_states, control, margins, outcome]
  region: [starts, outcomes, share, radius]
  scenario: [robots, tracked, title, frame, rate, bounds, map, map_topic, obstacles, uncertainty, control, simulation,
    bodies, walls]
  scenario.uncertainty: [position, yaw, speed_scale, command_delay, command_timeout, pose_timeout]
  scenario.control: [formulation, barrier, order, gamma, weights, guidance, guard, wait_for_all, goal_tolerance,
    heading_tolerance]
  scenario.control.weights: [position, barrier, effort]
  scenario.simulation: [seed, position, yaw, speed_scale, command_delay, pose_delay, pose_loss, hold_commands, faults]
  robot: [name, radius, max_speed, start, pose_topic, pose_type, pose_origin, pose_offset, correction_topic, base_frame,
    max_turn_rate, max_accel, max_turn_accel, goal, waypoints, reverse, min_speed, min_turn_rate, model, command_topic,
    command_type, topic]

errors:  # and what catches each
  bas_ros.errors:InputError: builtins:ValueError
  bas_ros.errors:ScenarioError: bas_ros.errors:InputError
  bas_ros.errors:GoalRefused: bas_ros.errors:InputError
  bas_ros.theory:DesignError: bas_ros.errors:InputError

status:  # whole, and in order
  fields: [names, driven, state, reason, barrier_state, clearance, order, guarded, margin, target, goal, waypoints_left,
    barrier_labels, barrier_values]
  states: [waiting, moving, giving way, arrived, blocked, stale, stopped]

commands:  # arguments: the fewest and the most
  bas-ros:
    options: [--version]
  demo:
    arguments: [0, 1]
    options: [--record VALUE, --report VALUE, --picture VALUE]
  simulate:
    arguments: [1, 1]
    options: [--record VALUE, --report VALUE, --picture VALUE, --animation VALUE, --seed VALUE, --time-limit VALUE,
      --json]
  check:
    arguments: [1, 1]
  doctor:
    arguments: [1, 1]
    options: [--seconds VALUE, --use-sim-time]
  audit:
    arguments: [1, 1]
    options: [--scenario VALUE, --json]
  replay:
    arguments: [1, 1]
    options: [--scenario VALUE, --live]
  report:
    arguments: [1, 1]
    options: [-o VALUE, --output VALUE, --scenario VALUE]

json:
  simulate: [duration, headline, least_clearance, least_clearance_time, notes, ok, robots, robots.arrival_time,
    robots.distance_to_goal, robots.least_clearance, robots.least_clearance_time, robots.name, robots.outcome,
    robots.path_length, title, verdict]
  audit: [bodies, bodies.dropout_count, bodies.dropouts, bodies.dropouts.duration, bodies.dropouts.time,
    bodies.max_delay, bodies.max_gap, bodies.mean_delay, bodies.name, bodies.poses, bodies.position_jitter, bodies.rate,
    bodies.top_speed, bodies.top_turn_rate, bodies.unmeasured, bodies.yaw_jitter, closest_robots,
    closest_robots.distance, closest_robots.other, closest_robots.robot, closest_robots.time, closest_tracked,
    closest_tracked.distance, closest_tracked.other, closest_tracked.robot, closest_tracked.time, command_delay,
    contacts, contacts.depth, contacts.duration, contacts.other, contacts.robot, contacts.time, draft, duration, frame,
    least_clearance, least_clearance.distance, least_clearance.other, least_clearance.robot, least_clearance.time,
    limit_violations, limit_violations.allowed, limit_violations.limit, limit_violations.name, limit_violations.time,
    limit_violations.value, min_center_distance, min_clearance, notes, pose_topics, pose_topics.child,
    pose_topics.count, pose_topics.frame, pose_topics.kind, pose_topics.topic, pose_topics.travel, robots, speed_error,
    suggested_uncertainty, suggested_uncertainty.command_delay, suggested_uncertainty.command_timeout,
    suggested_uncertainty.pose_timeout, suggested_uncertainty.position, suggested_uncertainty.speed_scale,
    suggested_uncertainty.yaw, tracked, verdict]

scenario:  # the keys of each section, with the choices of those that have some
  top: [version, title, frame, rate, robot_defaults, robots, tracked, bounds, map, map_topic, obstacles, uncertainty,
    control, simulation]
  robot_defaults: [radius, max_speed, pose_topic, pose_type=auto|Odometry|PoseStamped|PoseWithCovarianceStamped|tf,
    pose_origin, pose_offset, correction_topic, base_frame,
    model=turtlebot3_burger|turtlebot3_waffle|turtlebot4|create3, max_turn_rate, max_accel, max_turn_accel, reverse,
    min_speed, min_turn_rate, command_topic, command_type=auto|Twist|TwistStamped]
  robots: [name, start, radius, max_speed, pose_topic, pose_type=auto|Odometry|PoseStamped|PoseWithCovarianceStamped|tf,
    pose_origin, pose_offset, correction_topic, base_frame, goal, waypoints,
    model=turtlebot3_burger|turtlebot3_waffle|turtlebot4|create3, max_turn_rate, max_accel, max_turn_accel, reverse,
    min_speed, min_turn_rate, command_topic, command_type=auto|Twist|TwistStamped]
  tracked: [name, start, radius, max_speed, pose_topic,
    pose_type=auto|Odometry|PoseStamped|PoseWithCovarianceStamped|tf, pose_origin, pose_offset, correction_topic,
    base_frame]
  obstacles: [center, radius, polygon]
  uncertainty: [position, yaw, speed_scale, command_delay, command_timeout, pose_timeout]
  control: [formulation=per_robot|joint, barrier=inverse|log|atanh, order, gamma, weights, guidance, guard,
    wait_for_all, goal_tolerance, heading_tolerance]
  control.weights: [position, barrier, effort]
  simulation: [seed, position, yaw, speed_scale, command_delay, pose_delay, pose_loss, hold_commands, faults]
  simulation.faults: [robot, kind=silence|stall, at, duration]

shipped:
  swap: [r0, r1]
  ring: [r0, r1, r2, r3, r4, r5, r6, r7, r8, r9, r10, r11]
  doorway: [west0, west1, west2, east0, east1, east2]
  warehouse: [picker0, picker1, picker2, picker3, picker4, picker5, picker6, picker7, cart0, cart1, scanner]
  amcl: [tb1, tb2, tb3]
  mocap: [tb1, tb2]

launch:  # arguments and their defaults
  sim.launch.py: {scenario: swap, rviz: "true", record: ""}
  robots.launch.py: {scenario: null, rviz: "true", record: "", use_sim_time: "false", goal_robot: ""}
  distributed.launch.py: {scenario: null, robots: "", coordinator: "false", record: "", use_sim_time: "false"}

nodes:  # for a robot named r0
  controller:
    parameters: [scenario, robots, record, goal_robot, use_sim_time]
    subscribes:
      /r0/odom: nav_msgs/msg/Odometry
      /r0/goal_pose: geometry_msgs/msg/PoseStamped
      /goal_pose: geometry_msgs/msg/PoseStamped
      /emergency_stop/ledger: std_msgs/msg/Int64MultiArray
      /fleet_advice: std_msgs/msg/Float64MultiArray
    publishes:
      /r0/cmd_vel: geometry_msgs/msg/Twist
      /r0/goal_pose: geometry_msgs/msg/PoseStamped
      /barrier_states: sensor_msgs/msg/JointState
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      /emergency_stop/ledger: std_msgs/msg/Int64MultiArray
    serves:
      /emergency_stop: std_srvs/srv/SetBool
  watchdog:
    parameters: [scenario, robots, use_sim_time]
    subscribes: {/r0/cmd_vel: geometry_msgs/msg/Twist}
    publishes: {/r0/cmd_vel: geometry_msgs/msg/Twist}
  coordinator:
    parameters: [scenario, use_sim_time]
    subscribes: {/r0/odom: nav_msgs/msg/Odometry, /diagnostics: diagnostic_msgs/msg/DiagnosticArray}
    publishes: {/fleet_advice: std_msgs/msg/Float64MultiArray}
  simulator:
    parameters: [scenario, publish_clock, speed, use_sim_time]
    subscribes: {/r0/cmd_vel: geometry_msgs/msg/Twist}
    publishes: {/r0/odom: nav_msgs/msg/Odometry, /ground_truth: std_msgs/msg/Float64MultiArray}
  visualizer:
    parameters: [scenario, use_sim_time]
    subscribes: {/r0/odom: nav_msgs/msg/Odometry, /diagnostics: diagnostic_msgs/msg/DiagnosticArray}
    publishes: {/markers: visualization_msgs/msg/MarkerArray}

diagnostics:  # the keys of each status
  "bas_ros: r0": [state, reason, goal_x, goal_y, goal_yaw, goal_stamp, refusal, barrier_state, clearance, margin, order,
    guarded]
