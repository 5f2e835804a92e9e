"""Every constant that shapes the fleet's behaviour, with its unit and its reason."""

# Estimate
CLOCK_SLACK = 1e-3  # s by which a stamp may lead the clock: rounding, not skew
POSE_GAIN = 0.25  # share of a new pose's surprise that is believed; the rest is taken for noise
VELOCITY_SMOOTHING = 0.2  # s over which the velocity of a body driven elsewhere is averaged
JUMP_DISTANCE = 0.05  # m beyond what speed and error explain, at which a pose has jumped
JUMP_ANGLE = 0.2  # rad, likewise
SETTLE_TIME = 1.0  # s without a further jump before a pose is trusted again
UNRESPONSIVE_AFTER = 1.5  # s of top-speed travel, commanded but not seen, before others plan round a robot
FORGIVENESS = 0.1  # s of that forgotten each second, so that a robot whose motors recover is asked again

# Survey
SIGHT = 1.5  # m between edges: two robots meeting at speed need this long to step aside smoothly
LIST_SKIN = 0.5  # m added to the neighbour search, so that it is repeated only every few ticks
WALL_SIGHT = 0.6  # m from a body's edge within which walls enter its barrier state

# Guard
GUARD_MARGIN = 0.005  # m kept on top of all declared errors
GUARD_STEPS = (0.85, 0.6, 0.3, 0.0)  # shares of the wanted speed that are tried, in turn

# Regulate
GAIN = 2.0  # 1/s from position error to speed in the open: as quick as a base's acceleration can follow
BARRIER_RANGE = 0.6  # m of gap at which a neighbour or wall fades out of the barrier state
BARRIER_MARGIN = 0.01  # m taken off every gap, on top of the pose errors
LEAST_GAP = 0.005  # m: a smaller or negative gap counts as this, so the law stays finite and pushes outward

# Drive
BRAKE_SHARE = 0.6  # of max_accel, planned for when coming to rest; the rest absorbs delay
BACKING_DISTANCE = 1.0  # m: a robot that may reverse backs up this far sooner than turn round

# Guide
LOOKAHEAD_TIME = 1.2  # s at top speed to the target: over 1 / GAIN, so the law asks for top speed
LEAST_LOOKAHEAD = 0.4  # m
WALL_COMFORT = 0.15  # m from walls that routes keep where they can
PASSING_SLACK = 0.015  # m on each side, beyond the guard's needs, without which a gap counts as closed
WAYPOINT_RADIUS = 0.15  # m
PARK_SHARE = 0.4  # of the goal and heading tolerances, inside which a robot stops
UNPARK_SHARE = 0.8  # and outside which it starts again
SIGHT_ROOM = 0.08  # m from walls that the straight way to a target keeps, if the path does
LEAST_SQUEEZE = 0.03  # the barrier never draws in further than this
WAITING_DISTANCE = 0.05  # m: with less of its path free than this, a robot stands and waits
STRAY_DISTANCE = 1.5  # m from its route at which a robot asks for a new one
PROGRESS_TIME = 0.3  # s of top-speed travel that count as progress
STALL_TIME = 1.2  # s without progress before a robot asks for a passage
RETURN_DISTANCE = 1.5  # m from its goal within which a robot waits for passers-by instead of asking
LOOK_EVERY = 4  # ticks between a robot's looks down its route for lanes and parked robots

# Planner
WORK_PER_TICK = 30_000  # roadmap nodes visited: a few milliseconds
SEARCH_SLICE = 3_000  # nodes between looks at the budget
SEARCH_OVERHEAD = 1_500  # nodes' worth of work that goes into setting up a search
GREED = 1.1  # weight on the distance left: a far smaller search, for a route at worst this much longer
KEEP_RIGHT = 0.06  # extra cost of ground left of the straight line, so that opposed routes part round an obstacle
WALL_PENALTY = 2.0  # extra metres per metre of path that has no room at all from a wall
PLANNING_RANGE = 6.0  # m within which other robots bend a passage
PAD = 0.09  # m between bodies in a passage, on top of the pose errors
LEAST_PAD = 0.03  # m, where there is no room for that
ROBOT_TOLL = 2.5  # m of detour that asking a robot to step aside is worth
BUSY_COST = 2.0  # times as much for a robot that already has moves to make
CALLER_TOLL = 15.0  # m, likewise, for making a waiting robot back out
DEAD_END_TOLL = 40.0  # m for going where the leader will shut the robot in
SOLID_TOLL = 1000.0  # m for a body that cannot move: a path pays it only to find out who is to blame
LANE_COST = 2.0  # m for a refuge in a place that takes one robot at a time
GOAL_PULL = 0.3  # m of refuge path that each metre gained toward the robot's own goal is worth
MOST_MOVES = 80  # in one passage
MOST_REVERSALS = 16  # robots let out of a blind aisle for one passage
MOVE_TOLERANCE = 0.03  # m from its end at which a move is over
MOVE_TIMEOUT = 3.0  # s without progress before a move is given up
RETRY_TIME = 2.0  # s between a blocked robot's attempts
SETBACKS_TO_BLOCK = 4  # passages given up in a row before a robot reports itself blocked
ADVICE_TIMEOUT = 0.6  # s for which a coordinator's targets are followed when no more come
