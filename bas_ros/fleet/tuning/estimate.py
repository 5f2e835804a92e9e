"""The constants of the estimate stage."""

# Poses
CLOCK_SLACK = 1e-3  # s by which a stamp may lead the clock: rounding, not skew
POSE_GAIN = 0.25  # share of a new pose's surprise that is believed; the rest is taken for noise
VELOCITY_SMOOTHING = 0.2  # s over which the velocity of a body driven elsewhere is averaged
JUMP_DISTANCE = 0.05  # m beyond what speed and error explain, at which a pose has jumped
JUMP_ANGLE = 0.2  # rad, likewise
SETTLE_TIME = 1.0  # s without a further jump before a pose is trusted again
SURE_MOVE = 0.02  # m beyond the pose errors at which a robot has surely moved
SURE_TURN = 0.05  # rad, likewise
UNRESPONSIVE_AFTER = 1.5  # s of top-speed travel or turning, commanded but not seen, before others plan round a robot
UNOBSERVED_DECAY = 0.1  # s of that forgotten each second, so that a robot whose motors recover is asked again
EXTRA_MARGIN_TIME = 0.3  # s, on top of a command's life, for which a body driven elsewhere is given room to come nearer

# Neighbours
NEIGHBOUR_RANGE = 1.5  # m between edges: two robots meeting at speed need this long to step aside smoothly
LIST_SKIN = 0.5  # m added to the neighbour search, so that it is repeated only every few ticks
WALL_RANGE = 0.5  # m from a body's edge within which walls are noted: at most BARRIER_RANGE
