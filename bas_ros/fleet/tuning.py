"""Every constant that shapes the fleet's behaviour, with its unit and its reason.

Only GUARD_MARGIN bears on the safety guarantee. The rest trade time against smoothness, and were set by search
on simulated rings, crowds and doorways.
"""

# Estimate
CLOCK_SLACK = 1e-3  # s by which a stamp may lead the clock: rounding, not skew
POSE_GAIN = 0.25  # share of a new pose's surprise that is believed; the rest is taken for noise
VELOCITY_SMOOTHING = 0.2  # s over which the velocity of a body driven elsewhere is averaged
JUMP_DISTANCE = 0.05  # m beyond what speed and error explain, at which a pose has jumped
JUMP_ANGLE = 0.2  # rad, likewise
SETTLE_TIME = 1.0  # s without a further jump before a pose is trusted again
SURE_MOVE = 0.02  # m beyond the pose errors at which a robot has surely moved
SURE_TURN = 0.05  # rad, likewise
UNRESPONSIVE_AFTER = 1.5  # s of top-speed travel or turning, commanded but not seen, before others plan round a robot
FORGIVENESS = 0.1  # s of that forgotten each second, so that a robot whose motors recover is asked again
BERTH_TIME = 0.3  # s, on top of a command's life, for which a body driven elsewhere is given room to come nearer

# Survey
SIGHT = 1.5  # m between edges: two robots meeting at speed need this long to step aside smoothly
LIST_SKIN = 0.5  # m added to the neighbour search, so that it is repeated only every few ticks
WALL_SIGHT = 0.5  # m from a body's edge within which walls are noted: at most BARRIER_RANGE

# Guide: following a path
LOOKAHEAD_TIME = 1.2  # s at top speed to the target: well over 1 / GAIN, so the law asks for top speed
LEAST_LOOKAHEAD = 0.4  # m, so that pose noise hardly turns the direction to the target
SIGHT_ROOM = 0.08  # m from walls that the straight way to a target keeps, if the path does
CORNER_CUT = 0.04  # m by which the way to a target may leave a move's path: others stand just beside it
WAYPOINT_RADIUS = 0.15  # m within which a waypoint is passed
PARK_SHARE = 0.4  # of the goal and heading tolerances, inside which a robot stops
HEMMED_PARK_SHARE = 0.7  # likewise when it can get no nearer, as beside a wall
UNPARK_SHARE = 0.8  # and outside which it starts again
WAITING_DISTANCE = 0.05  # m: with less of its path free than this, a robot stands and waits
STRAY_DISTANCE = 1.5  # m from its route at which a robot asks for a new one
GOAL_DRIFT = 0.5  # m by which a goal may move before the route to it is thrown away
FULL_BARRIER_ROOM = 0.2  # m to spare; on a path or a goal with less, the barrier draws in
MOVE_SQUEEZE = 0.6  # and so it does on a move, which passes other robots at PAD
LEAST_SQUEEZE = 0.03  # but never to nothing
ADVICE_TIMEOUT = 0.6  # s for which a coordinator's targets are followed when no more come

# Guide: stepping aside. Costs are in units of speed lost toward the target, as a share of top speed.
SIDESTEP_HORIZON = 3.2  # m of its own travel over which a robot foresees meetings
SIDESTEP_ROOM = 0.12  # m between bodies that it aims for
SIDESTEP_INTERVAL = 0.175  # s between choices, which are the dearest part of a tick
SIDESTEP_SMOOTHING = 0.2  # s over which the target swings
RECIPROCITY = 0.18  # share of its own swerve that it expects a moving robot to match
LEFT_COST = 0.17  # per rad of swerving left, so that both robots of a symmetric pair go right
CHANGE_COST = 0.09  # per rad of changing its mind
MEETING_COST = 1.25  # m: the cost of a head-on meeting, times the distance to it
MEETING_FLOOR = 0.32  # m added to that distance, to keep the cost finite
WALL_COST = 0.4  # for swerving so as to graze a wall

# Guide: when to ask the planner
PROGRESS_TIME = 0.3  # s of top-speed travel that count as progress
STALL_TIME = 2.7  # s without progress before asking for a passage: most crowds sort themselves out sooner
SURE_STALL_TIME = 1.0  # s, likewise, before a lane or a parked robot, where waiting cannot help
BOOKING_TIME = 1.3  # s at top speed before a lane at which a robot books it
DETOUR_DISTANCE = 1.5  # m down its route within which a parked robot makes it look for a way round
RETURN_DISTANCE = 1.5  # m from its goal within which a robot waits for passers-by instead of asking
LOOK_EVERY = 4  # ticks between a robot's looks down its route
MOVE_TOLERANCE = 0.03  # m from its end at which a move is over
MOVE_TIMEOUT = 3.0  # s without progress before a move is given up
FAULT_TIMEOUT = 6.0  # s, likewise, when the robot is stale or unresponsive: most faults pass
SENIORITY_TIME = 3.0  # s after a passage for which those planned behind it let the robot drive off
RETRY_TIME = 2.0  # s between a blocked robot's attempts
SETBACKS_TO_BLOCK = 4  # passages given up in a row before a robot reports itself blocked

# Planner. Tolls and costs are in metres of detour.
WORK_PER_TICK = 30_000  # roadmap nodes visited: a few milliseconds
SEARCH_SLICE = 3_000  # nodes between looks at the budget
SEARCH_OVERHEAD = 1_500  # nodes' worth of work that goes into setting up a search
GREED = 1.1  # weight on the distance left: a far smaller search, for a route at worst this much longer
PASSING_SLACK = 0.015  # m on each side, beyond the guard's needs, without which a gap counts as closed
WALL_COMFORT = 0.15  # m from walls that routes keep where they can
WALL_PENALTY = 2.0  # per metre of path that has no room at all from a wall
KEEP_RIGHT = 0.06  # per metre left of the straight line, so that opposed routes part round an obstacle
PLANNING_RANGE = 6.0  # m within which other robots bend a passage
CONVOY_RANGE = 3.0  # m from a lane within which robots going the same way are let through together
PAD = 0.07  # m between bodies in a passage, on top of the pose errors
LEAST_PAD = 0.03  # m, where there is no room for that
ROBOT_TOLL = 1.5  # for asking a robot to step aside
BUSY_COST = 2.0  # times as much for a robot that already has moves to make
CALLER_TOLL = 15.0  # for making the robot that asked back out
DEAD_END_TOLL = 40.0  # for going where the leader will shut the robot in
SOLID_TOLL = 1000.0  # for a body that cannot move: a path pays it only to find out who is to blame
LANE_COST = 2.0  # for a refuge in a place that takes one robot at a time
GOAL_PULL = 0.3  # what each metre gained toward its own goal is worth to a robot seeking refuge
MOST_MOVES = 80  # in one passage
MOST_REVERSALS = 16  # robots let out of a blind aisle for one passage

# Regulate
GAIN = 3.0  # 1/s from position error to speed in the open: as quick as a base's acceleration can follow
LOOP_SHARE = 0.4  # the gain is at most this over period + delay, or a slow loop would ring
BARRIER_WEIGHT = 0.1  # on z², per unit of gain and of γ: the push then matches the pull at a gap near BARRIER_SCALE
BARRIER_SCALE = 0.055  # m of gap at which h = 1
BARRIER_BASE = 10.0  # added to β; the series in z converges while z is below β₀
BARRIER_RANGE = 0.5  # m of gap at which a neighbour or wall fades out of the barrier state
BARRIER_MARGIN = 0.01  # m taken off every gap, on top of the pose errors
LEAST_GAP = 0.005  # m: a smaller or negative gap counts as this, so the law stays finite and pushes outward
WALL_BRAKING = 0.5  # share of the time to stop from top speed over which a closing gap to a wall is foreseen
BODY_BRAKING = 0.7  # likewise to a body, which may speed up
ORDER_AGREEMENT = 0.5  # a higher-order law is used within this share of the first-order one; below 1 it descends

# Drive
BRAKE_SHARE = 0.7  # of max_accel and max_turn_accel, planned for when coming to rest; the rest absorbs delay
TURN_GAIN = 2.0  # 1/s from heading error to turn rate: higher shakes with the noise in yaw
ALIGNMENT_POWER = 1.4  # speed goes as cos(heading error) to this power: over 1 tightens turns
CALM_GAIN = 1.3  # 1/s: a wish smaller than this times the distance to the target turns the robot less
BACKING_DISTANCE = 1.0  # m: a robot that may reverse backs up this far sooner than turn round

# Guard
GUARD_MARGIN = 0.005  # m kept on top of all declared errors
GUARD_STEPS = (0.85, 0.6, 0.3, 0.0)  # shares of the wanted speed that are tried, in turn
