"""The constants of the guide stage."""

# Following a path
LOOKAHEAD_TIME = 1.2  # s at top speed to the target: well over 1 / GAIN, so the law asks for top speed
LEAST_LOOKAHEAD = 0.4  # m, so that pose noise hardly turns the direction to the target
LINE_OF_SIGHT_CLEARANCE = 0.08  # m from walls that the straight way to a target keeps, if the path does
CORNER_CUT = 0.04  # m by which the way to a target may leave a move's path: others stand just beside it
WAYPOINT_RADIUS = 0.15  # m within which a waypoint is passed
PARK_SHARE = 0.4  # of the goal and heading tolerances, inside which a robot stops
HEMMED_PARK_SHARE = 0.7  # likewise when it can get no nearer, as beside a wall
UNPARK_SHARE = 0.8  # and outside which it starts again
WAITING_DISTANCE = 0.05  # m: with less of its path free than this, a robot stands and waits
STRAY_DISTANCE = 1.5  # m from its route at which a robot asks for a new one
GOAL_DRIFT = 0.5  # m by which a goal may move before the route to it is thrown away
FULL_BARRIER_CLEARANCE = 0.2  # m to spare; on a path or a goal with less, the barrier draws in
MOVE_BARRIER_SCALE = 0.6  # and so it does on a move, which passes other robots at PAD
LEAST_BARRIER_SCALE = 0.03  # but never to nothing
COORDINATOR_TIMEOUT = 0.6  # s for which a coordinator's targets are followed when no more come

# Stepping aside. Costs are in units of speed lost toward the target, as a share of top speed.
SIDESTEP_HORIZON = 3.2  # m of its own travel over which a robot foresees meetings
SIDESTEP_CLEARANCE = 0.12  # m between bodies that it aims for
SIDESTEP_INTERVAL = 0.175  # s between choices, which are the dearest part of a tick
SIDESTEP_SMOOTHING = 0.2  # s over which the target swings
RECIPROCITY = 0.18  # share of its own swerve that it expects a moving robot to match
LEFT_COST = 0.17  # per rad of swerving left, so that both robots of a symmetric pair go right
CHANGE_COST = 0.09  # per rad of changing its mind
MEETING_COST = 1.25  # m: the cost of a head-on meeting, times the distance to it
MEETING_FLOOR = 0.32  # m added to that distance, to keep the cost finite
WALL_COST = 0.4  # for swerving so as to graze a wall

# When to ask the scheduler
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
PRIORITY_TIME = 3.0  # s after a passage for which those planned behind it let the robot drive off
RETRY_TIME = 2.0  # s between a blocked robot's attempts
FAILURES_TO_BLOCK = 4  # passages given up in a row before a robot reports itself blocked

# Planning. Penalties and costs are in metres of detour.
WORK_PER_TICK = 30_000  # roadmap nodes visited: a few milliseconds
SEARCH_SLICE = 3_000  # nodes between looks at the budget
SEARCH_OVERHEAD = 1_500  # nodes' worth of work that goes into setting up a search
GREED = 1.1  # weight on the distance left: a far smaller search, for a route at worst this much longer
WALL_COMFORT = 0.15  # m from walls that routes keep where they can
WALL_PENALTY = 2.0  # per metre of path that has no room at all from a wall
KEEP_RIGHT = 0.06  # per metre left of the straight line, so that opposed routes part round an obstacle
PLANNING_RANGE = 6.0  # m within which other robots bend a passage
CONVOY_RANGE = 3.0  # m from a lane within which robots going the same way are let through together
PAD = 0.07  # m between bodies in a passage, on top of the pose errors
LEAST_PAD = 0.03  # m, where there is no room for that
ROBOT_PENALTY = 1.5  # for asking a robot to step aside
BUSY_COST = 2.0  # times as much for a robot that already has moves to make
CALLER_PENALTY = 15.0  # for making the robot that asked back out
DEAD_END_PENALTY = 40.0  # for going where the leader will shut the robot in
SOLID_PENALTY = 1000.0  # for a body that cannot move: a path pays it only to find out who is to blame
LANE_COST = 2.0  # for a holding point in a place that takes one robot at a time
GOAL_PULL = 0.3  # what each metre gained toward its own goal is worth to a robot seeking holding point
MOST_MOVES = 80  # in one passage
MOST_REVERSALS = 16  # robots let out of a blind aisle for one passage
