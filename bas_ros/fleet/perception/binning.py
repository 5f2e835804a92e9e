"""Fill a view from a scan: leave out the robot's own body, bridge lost beams, and keep what has left the view."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import cross, direction, dot, length, scaled, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.perception.lidar import Lidar
from bas_ros.fleet.perception.view import (
    BIN,
    BINS,
    BLIND,
    BRIDGED,
    NOTHING,
    OWN,
    READ,
    ROBOT,
    SHADOW,
    THIN,
    TOO_CLOSE,
    WALKER,
    View,
    bin_at,
    bins_across,
    seen_free,
    to_local,
    to_shared,
)
from bas_ros.fleet.records import Params
from bas_ros.fleet.tuning.perception import (
    AXIS_SECTOR,
    CARRY_RANGE,
    DEAD_RANGE,
    DROPOUT_GAP,
    LEAST_RANGE,
    MOTION_MARGIN,
    OWN_DECAY,
    OWN_SPREAD,
    OWN_TURN,
    OWN_VEIL,
    POST_GAP,
    THIN_MEMORY,
)


@kernel
def bin_rays(
    view: View,
    lidar: Lidar,
    radius: float,
    angles: np.ndarray,
    ranges: np.ndarray,
    travel: complex,
    turn: float,
    turned_since: float,
) -> float:
    """Put the nearest reading into each bin, and return the rad of bearings that are not blind.

    During the sweep the robot went `travel` (m, in the view's frame) and `turn` (rad). A ray a share s of the way
    through it, which ends at p in the robot's frame of that moment, ends at s × travel + p × exp(i s turn) in the
    view's. `turned_since` is the rad through which the robot has turned since the scan before: infinite for the first.
    """
    view.sensor = lidar.mount
    for k in range(BINS):
        view.cover[k] = BLIND
        view.hit[k] = NOTHING
        view.free[k] = 0.0
        view.thin_until[k] = -math.inf
    last = max(len(angles) - 1, 1)
    spanned = 0.0
    for ray in range(len(angles)):
        spanned += min(abs(wrap(angles[ray] - angles[max(ray - 1, 0)])), POST_GAP)
        reading = ranges[ray]
        if not (reading >= LEAST_RANGE or reading == -np.inf):
            continue
        bearing = angles[ray] + lidar.mount_yaw
        along = direction(bearing)
        edge = _to_edge(lidar.mount, along, radius)
        if _is_own(lidar, bearing, reading, edge, turned_since):
            if reading > 0 and view.cover[bin_at(bearing)] == BLIND:
                view.cover[bin_at(bearing)] = OWN
            continue
        raw = lidar.mount + scaled(along, min(max(reading, edge), lidar.scan_range))
        local = scaled(travel, ray / last) + raw * direction(turn * ray / last)
        offset = local - lidar.mount
        k = bin_at(math.atan2(offset.imag, offset.real) if reading > 0 else bearing)
        if view.cover[k] != READ or length(offset) < view.free[k]:
            view.cover[k] = READ
            view.hit[k] = TOO_CLOSE if reading < 0 else THIN if reading <= lidar.scan_range else NOTHING
            view.free[k] = length(offset)
            view.local[k] = local
            view.raw[k] = raw
    view.spacing = max(spanned / last, BIN)
    return _bridge_gaps(view)


@kernel
def _to_edge(mount: complex, along: complex, radius: float) -> float:
    """The largest t, in m, with |mount + t × along| ≤ radius; 0 if there is none."""
    return max(math.sqrt(max(radius**2 - cross(along, mount) ** 2, 0.0)) - dot(along, mount), 0.0)


@kernel
def _is_own(lidar: Lidar, bearing: float, reading: float, edge: float, turned_since: float) -> bool:
    """Whether a ray met the robot itself. A return inside its disc did; a doubtful one did if others there have."""
    k = bin_at(bearing)
    if reading >= edge:
        lidar.own[k] = max(lidar.own[k] - OWN_DECAY, 0.0)
        if reading > edge + OWN_VEIL:
            return False
    elif reading > 0:
        lidar.own[k] = 1.0
    elif _on_axis(bearing, 0.0):
        return False
    else:
        lidar.own[k] = min(lidar.own[k] + turned_since / (2 * OWN_TURN), 1.0)
    belief = 0.0
    for beside in range(k - OWN_SPREAD, k + OWN_SPREAD + 1):
        belief = max(belief, lidar.own[beside % BINS])
    return belief >= 0.5


@kernel
def _on_axis(bearing: float, half_width: float) -> bool:
    """Whether a sector reaches the bearings, ahead and astern, at which an approaching thing would stay."""
    return abs(wrap(2 * bearing)) / 2 < AXIS_SECTOR + half_width


@kernel
def _bridge_gaps(view: View) -> float:
    """Decide what each run of bins without a reading stands for; return the rad that are not blind."""
    covered = 0.0
    before = -1
    for k in range(BINS):
        if view.cover[k] == READ:
            before = k - BINS
    for after in range(BINS):
        if view.cover[after] != READ:
            continue
        gap = (after - before) * BIN
        post = not _on_axis((before + after) * BIN / 2, gap / 2)
        for k in range(before + 1, after):
            post |= view.cover[k % BINS] == OWN
        lost = gap <= max(DROPOUT_GAP, 2.5 * view.spacing)
        cover = BLIND if gap > POST_GAP else BRIDGED if lost else SHADOW if post else BLIND
        for k in range(before + 1, after):
            view.cover[k % BINS] = cover
            view.free[k % BINS] = 0.0 if cover == BLIND else min(view.free[before % BINS], view.free[after])
        covered += BIN if cover == BLIND else gap
        before = after
    return covered


@kernel
def carry_returns(view: View, previous: View, radius: float, params: Params) -> None:
    """Keep the near returns of standing things that the new view cannot show to be gone.

    Such a return lies in a bin with no reading, or nearer than some lidars can measure, or between two beams.
    """
    for old in range(BINS):
        hit = previous.hit[old]
        if hit in (NOTHING, TOO_CLOSE, ROBOT, WALKER):
            continue
        local = to_local(view, to_shared(previous, previous.local[old]))
        misplacement = MOTION_MARGIN + params.position_error + 2 * params.yaw_error * length(local)
        if previous.thin_until[old] > -math.inf:
            _confirm_thin(view, local, misplacement)
        if not radius < length(local) < radius + CARRY_RANGE:
            continue
        offset = local - view.sensor
        k = bin_at(math.atan2(offset.imag, offset.real))
        if view.cover[k] == READ:
            too_close = view.hit[k] == NOTHING and length(offset) < DEAD_RANGE
            slipped = view.stamp < previous.thin_until[old] and seen_free(view, local, misplacement)
            if not (too_close or slipped):
                continue
            view.cover[k] = BRIDGED
        elif length(offset) >= view.free[k] and (view.hit[k] != NOTHING or view.cover[k] == BRIDGED):
            continue
        view.hit[k] = hit
        view.free[k] = length(offset)
        view.local[k] = local
        view.raw[k] = local
        view.thin_until[k] = previous.thin_until[old]


@kernel
def _confirm_thin(view: View, local: complex, misplacement: float) -> None:
    """Take a lone return within `misplacement` (m) of an earlier one for a thin thing. Real lidars give many strays."""
    first, count, _ = bins_across(view, local, misplacement)
    for beam in range(first, first + count):
        k = beam % BINS
        if view.cover[k] == READ and view.thin_until[k] > -math.inf and length(view.local[k] - local) < misplacement:
            view.thin_until[k] = view.stamp + THIN_MEMORY
