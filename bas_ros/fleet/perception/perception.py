"""Takes in the scans of the robots that are driven here, and tells the later stages what they show."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from bas_ros.errors import InputError
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.estimate.command_history import HistoryEntries, reckoned_since
from bas_ros.fleet.perception.binning import bin_rays, carry_returns
from bas_ros.fleet.perception.lidar import PERSON, THING, UNSEEN_GROUND, Lidar, Lidars
from bas_ros.fleet.perception.memory import ThingMemory
from bas_ros.fleet.perception.obstacles import list_people, list_surfaces
from bas_ros.fleet.perception.placement import correct_estimate, fit_view, must_have_changed, place_view, yaw_of
from bas_ros.fleet.perception.scan_matching import shows_all_walls
from bas_ros.fleet.perception.scans import Scan
from bas_ros.fleet.perception.segments import Segments, find_segments, label_known
from bas_ros.fleet.perception.tracking import Tracks, update_tracks
from bas_ros.fleet.perception.view import BINS, BLIND, NOTHING, View, Views
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.tuning.perception import (
    EXACT_YAW,
    MAP_TOLERANCE,
    MOST_TRACKS,
    PUBLISH_INTERVAL,
    REFERENCE_AGE,
    SURFACE_RANGE,
    TRACK_GATE,
)

_QUEUED = 4  # scans kept for each robot between two ticks, of which the newest good one is used
_LATELY = 3.0  # s for which what last slowed a robot is given as the reason that it is blocked
_HINDRANCES = {
    THING: "its lidar sees something in its way",
    UNSEEN_GROUND: "its lidar cannot see the ground in its way",
    PERSON: "a person, or something as wide as legs, is in its way",
}


class Perception:
    """The arrays `lidars`, `views` and `tracks` have a row for each driven robot that has a `scan_topic`."""

    def __init__(self, state: FleetState) -> None:
        self._state = state
        robots = state.scenario.robots
        self._uncertainty = state.scenario.uncertainty
        self._rows = [row for row, robot in enumerate(robots) if robot.scan_topic and state.bodies.driven[row]]
        self._index = {robots[row].name: index for index, row in enumerate(self._rows)}
        self._scanning = {robot.name: bool(robot.scan_topic) for robot in robots}
        self._mounts = [robots[row].scan_mount for row in self._rows]
        self.things = np.zeros((0, 3))  # x, y and radius, as the guide was last told
        self.reset()

    def __bool__(self) -> bool:
        return bool(self._rows)

    @property
    def arrays(self) -> tuple[Lidars, Views, Tracks]:
        """As the kernels take them."""
        return self.lidars, self.views, self.tracks

    def reset(self) -> None:
        """Forget all that was seen. The mounts stay."""
        count = len(self._rows)
        self.lidars = Lidars.blank(count)
        self.views = Views.blank((count, 3))
        self.tracks = Tracks.blank((count, MOST_TRACKS))
        self.memory = ThingMemory()
        self._segments = Segments.blank(BINS)
        self._queues: dict[int, deque[Scan]] = {}
        self._flaws = [""] * count  # of each robot's latest scan
        self._last_ranges = [b""] * count
        self._first_seen_from = [(0j, 0.0)] * count  # the pose at which those ranges first came
        self._walls = self._state.walls
        self._publish_at = -math.inf
        for index, row in enumerate(self._rows):
            self._set_up(self.lidars[index], row, self._mounts[index])

    def add_scan(self, name: str, stamp: float, angles: ArrayLike, ranges: ArrayLike, duration: float) -> None:
        index = self._index_of(name)
        scan = Scan.copied(name, stamp, angles, ranges, duration)
        if index is not None:
            self._queues.setdefault(index, deque(maxlen=_QUEUED)).append(scan)

    def set_mount(self, name: str, mount: Sequence[float]) -> None:
        index = self._index_of(name)
        try:
            x, y, yaw = map(float, mount)
        except (TypeError, ValueError):
            x = y = yaw = math.nan
        if not math.isfinite(x + y + yaw):
            raise InputError(f"{name}: {mount!r} is not a lidar's mount; give x, y and yaw as finite numbers.")
        if index is not None and (x, y, yaw) != self._mounts[index]:
            self._mounts[index] = (x, y, yaw)
            self._set_up(self.lidars[index], self._rows[index], self._mounts[index])
            self.views.stamp[index] = -math.inf
            self.views.hit[index] = NOTHING
            self.tracks.sightings[index] = 0

    def update(self) -> None:
        """Run after the poses are taken, and before the guide."""
        state = self._state
        if not self._rows:
            return
        for index in sorted(self._queues):
            self._take_newest(index, self._queues.pop(index))
        _report(*self.arrays, state.bodies, *state.history, state.params, state.clock)
        if state.clock.now >= self._publish_at:
            self._publish()

    def staleness(self, row: int) -> str:
        """Why a robot's scans stop it; empty if they do not."""
        index = self._index.get(self._state.names[row])
        if index is None:
            return ""
        stamp = self.views.stamp[index, self.lidars.latest[index]]
        if self._state.clock.now - stamp <= self._uncertainty.scan_timeout:
            return ""
        if self._flaws[index]:
            return f"its scans {self._flaws[index]}"
        return "no scan yet" if stamp == -math.inf else f"no scan newer than {self._uncertainty.scan_timeout:g} s"

    def obstruction(self, row: int) -> str:
        """What a robot that is blocked is blocked by, if that is known through a lidar; otherwise empty."""
        state = self._state
        if row in state.guide.barred:
            return "something that is not on the map bars every way to its goal"
        index = self._index.get(state.names[row])
        if index is not None and state.clock.now - self.lidars[index].hindered_at < _LATELY:
            return _HINDRANCES[self.lidars[index].hindrance]
        return ""

    def moving_things(self) -> np.ndarray:
        """(K, 5) x, y, radius, vx and vy of all that moves, each as the nearest robot sees it."""
        if not self._rows:
            return np.zeros((0, 5))
        ages = self._state.clock.now - self.views.stamp[np.arange(len(self._rows)), self.lidars.latest]
        fresh = ages <= self._uncertainty.scan_timeout
        index, slot = np.nonzero(self.tracks.moving & (self.tracks.sightings > 0) & fresh[:, None])
        velocities = self.tracks.velocity[index, slot]
        places = self.tracks.place[index, slot] + velocities * ages[index]
        rows = np.column_stack(
            [places.real, places.imag, self.tracks.radius[index, slot], velocities.real, velocities.imag]
        )
        if len(rows) < 2:
            return rows
        distances = np.abs(places - self._state.bodies.position[self.lidars.row[index]])
        one, other = cKDTree(rows[:, :2]).query_pairs(TRACK_GATE, output_type="ndarray").T
        farther = np.where(distances[one] > distances[other], one, other)
        return np.delete(rows, farther[index[one] != index[other]], axis=0)

    def _index_of(self, name: str) -> int | None:
        """None for a robot that another controller drives."""
        if not isinstance(name, str) or name not in self._scanning:
            raise InputError(f"There is no robot named {name!r}; the robots are {', '.join(self._scanning)}.")
        if not self._scanning[name]:
            raise InputError(f"{name} has no lidar; give it a scan_topic in the scenario.")
        return self._index.get(name)

    def _set_up(self, lidar: Lidar, row: int, mount: tuple[float, float, float]) -> None:
        robot = self._state.scenario.robots[row]
        uncertainty = self._uncertainty
        lidar.row = row
        lidar.mount = complex(*mount[:2])
        lidar.mount_yaw = mount[2]
        lidar.scan_range = robot.scan_range
        lidar.range_error = uncertainty.range
        lidar.may_reverse = robot.reverse
        lidar.rough = uncertainty.position > uncertainty.range or uncertainty.yaw > EXACT_YAW
        lidar.own[:] = 0.0

    def _take_newest(self, index: int, scans: deque[Scan]) -> None:
        state = self._state
        now = state.clock.now
        lidar = self.lidars[index]
        for scan in sorted(scans, key=lambda scan: -scan.stamp):
            stamp = state.clock_time(scan.stamp)
            flaw = scan.flaw(now - stamp, self._uncertainty.clock_skew, self._uncertainty.scan_timeout)
            if not flaw:
                if stamp <= max(self.views.stamp[index, lidar.latest], state.clock.free_at):
                    return
                if state.bodies.seen[lidar.row]:
                    flaw = self._take(index, scan, min(stamp, now))
            self._flaws[index] = flaw
            if not flaw:
                return

    def _take(self, index: int, scan: Scan, stamp: float) -> str:
        """Make a scan the robot's latest view; or else return its flaw."""
        state = self._state
        lidar = self.lidars[index]
        body = state.bodies[lidar.row]
        spare = 3 - lidar.latest - lidar.earlier
        view = self.views[index, spare]
        previous = self.views[index, lidar.latest]
        if self._is_frozen(index, scan, body, previous):
            return "repeat exactly although it has moved"
        view.stamp = stamp
        sweep = place_view(view, scan.duration, body, lidar.row, *state.history, state.clock)
        turned = abs(cmath.phase(view.ahead / previous.ahead)) if previous.stamp > -math.inf else math.inf
        if not bin_rays(view, lidar, body.radius, scan.angles, scan.ranges, *sweep, turned):
            return "hold no reading beyond its own body"
        placed = body.fresh and not body.doubted  # or else nothing can be learnt of the floor
        lidar.fitted = lidar.rough and placed
        if lidar.fitted:
            free_side = -1.0 if state.scenario.walls.enclosed else 1.0  # outlines run clockwise round what they hold
            fit_view(view, body, lidar.row, *state.history, state.walls, free_side, state.params, state.clock)
        if previous.stamp >= self.views.stamp[index, lidar.earlier] + REFERENCE_AGE:
            lidar.earlier = lidar.latest
        lidar.latest = spare
        earlier = self.views[index, lidar.earlier]
        if not placed:
            earlier.stamp = -math.inf
        label_known(view, lidar, state.bodies, state.walls, state.params, state.clock)
        _interpret(view, previous, earlier, lidar, body, self.tracks[index, :], self._segments)
        if placed:
            self.memory.observe(view, lidar)
        lidar.sees_walls = lidar.fitted and self._shows_all_walls(view, body)
        return ""

    def _is_frozen(self, index: int, scan: Scan, body: Body, previous: View) -> bool:
        ranges = scan.ranges.tobytes()
        if ranges != self._last_ranges[index]:
            self._last_ranges[index] = ranges
            self._first_seen_from[index] = (body.measured, body.measured_yaw)
            return False
        place, yaw = self._first_seen_from[index]
        travel = (body.measured - place) * cmath.rect(1.0, -yaw)
        return must_have_changed(previous, travel, body.measured_yaw - yaw, self._state.params, self._uncertainty.range)

    def _shows_all_walls(self, view: View, body: Body) -> bool:
        """Within all the ground that the robot could cover, and then some, before this view is stale."""
        params = self._state.params
        speed = body.max_speed * params.overspeed
        travel = speed * (self._uncertainty.scan_timeout + params.command_lifetime + speed / (2 * body.max_accel))
        reach = body.radius + travel + 2 * params.position_error
        return shows_all_walls(view, self._state.walls, body.radius, reach, MAP_TOLERANCE + self._uncertainty.range)

    def _publish(self) -> None:
        """Forget what should be forgotten, and tell the guide if the things have changed."""
        state = self._state
        now = state.clock.now
        self._publish_at = now + PUBLISH_INTERVAL
        remapped = state.walls is not self._walls
        if remapped:
            self._walls = state.walls
            self.memory.forget_mapped(state.walls, now)
        for route in state.guide.barred.values():
            self.memory.forget_along(np.ascontiguousarray(route, complex), now)
        self.memory.tidy(now)
        things = self.memory.discs()
        if remapped or not np.array_equal(things, self.things):
            self.things = things
            state.roadmaps.set_things(things[:, [0, 1, 0, 1, 2]])


@kernel
def _interpret(
    view: View, previous: View, earlier: View, lidar: Lidar, body: Body, tracks: Tracks, segments: Segments
) -> None:
    count = find_segments(view, segments)
    update_tracks(tracks, view, earlier, segments[:count], view.stamp - previous.stamp, lidar.range_error)
    carry_returns(view, previous, body.radius)
    lidar.sees_behind = view.cover[BINS // 2] != BLIND


@kernel
def _report(
    lidars: Lidars,
    views: Views,
    tracks: Tracks,
    bodies: Bodies,
    times: np.ndarray,
    entries: HistoryEntries,
    params: Params,
    clock: Clock,
) -> None:
    """Write into each robot's record what its latest view shows, carried forward to now by dead reckoning."""
    offsets = np.empty(BINS + 1, np.complex128)
    for index in range(len(lidars)):
        lidar = lidars[index]
        view = views[index, lidar.latest]
        body = bodies[lidar.row]
        body.near_obstacles = 0
        body.sees_walls = False
        if clock.now - view.stamp > params.scan_timeout:
            body.fresh = False
            body.active = False
            continue
        body.sees_walls = lidar.sees_walls and body.fresh
        body.reverse = lidar.may_reverse and lidar.sees_behind
        travel, turn = reckoned_since(view.stamp, lidar.row, times, entries, clock)
        position = view.position + travel
        if lidar.fitted and body.fresh and not body.doubted:
            correct_estimate(body, position, yaw_of(view) + turn)
        list_people(body, tracks[index], view, position, clock.now, lidar.range_error)
        within = body.radius + max(SURFACE_RANGE, body.max_speed * (0.6 + body.max_speed / body.max_accel))
        list_surfaces(body, view, position, within, lidar.range_error, offsets)
