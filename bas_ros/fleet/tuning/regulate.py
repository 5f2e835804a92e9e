"""The constants of the regulate and drive stages."""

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
