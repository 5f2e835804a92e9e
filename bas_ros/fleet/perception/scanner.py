"""Takes one robot's scans, one at a time, through every step from rays to tracks and remembered things."""

from __future__ import annotations

import cmath
import math
from collections import deque

from bas_ros.fleet.perception.binning import bin_rays, carry_returns
from bas_ros.fleet.perception.lidar import Lidar
from bas_ros.fleet.perception.memory import ThingMemory
from bas_ros.fleet.perception.placement import fit_view, must_have_changed, place_view
from bas_ros.fleet.perception.scan_matching import shows_all_walls
from bas_ros.fleet.perception.scans import Scan
from bas_ros.fleet.perception.segments import Segments, find_segments, label_known
from bas_ros.fleet.perception.tracking import Tracks, update_tracks
from bas_ros.fleet.perception.view import BINS, NOTHING, View, Views
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.tuning.perception import EXACT_YAW, LEAST_COVER, MAP_TOLERANCE, REFERENCE_AGE
from bas_ros.world.shapes import Pose

_QUEUED = 4  # scans kept between two ticks, of which the newest good one is used


class Scanner:
    """It works in the records that it is given, which are its rows of the fleet's arrays."""

    def __init__(self, state: FleetState, row: int, lidar: Lidar, views: Views, tracks: Tracks) -> None:
        robot = state.scenario.robots[row]
        uncertainty = state.scenario.uncertainty
        lidar.row = row
        lidar.scan_range = robot.scan_range
        lidar.range_error = uncertainty.range
        lidar.may_reverse = robot.reverse
        self.lidar = lidar
        self.queue: deque[Scan] = deque(maxlen=_QUEUED)
        self._state = state
        self._body = state.bodies[row]
        self._views = views
        self._tracks = tracks
        self._segments = Segments.blank(BINS // 2 + 1)
        self._rough = uncertainty.position > uncertainty.range or uncertainty.yaw > EXACT_YAW
        self._flaw = ""  # of the latest scan
        self._last_ranges = b""
        self._first_seen_from = (0j, 0.0)  # the pose at which those ranges first came
        self.mount(robot.scan_mount)

    def mount(self, mount: Pose) -> None:
        """Put the lidar there, and forget what it saw from anywhere else."""
        self.mounted_at = mount
        self.lidar.mount = complex(*mount[:2])
        self.lidar.mount_yaw = mount[2]
        self.lidar.own[:] = 0.0
        self._views.stamp = -math.inf
        self._views.hit[:] = NOTHING
        self._tracks.sightings = 0

    def staleness(self) -> str:
        """Why its scans stop the robot; empty if they do not."""
        stamp = self._views[self.lidar.latest].stamp
        timeout = self._state.params.scan_timeout
        if self._state.clock.now - stamp <= timeout:
            return ""
        if self._flaw:
            return f"its scans {self._flaw}"
        return "no scan yet" if stamp == -math.inf else f"no scan newer than {timeout:g} s"

    def take_newest(self, memory: ThingMemory) -> None:
        """Empty the queue."""
        state = self._state
        now = state.clock.now
        scans = sorted(self.queue, key=lambda scan: -scan.stamp)
        self.queue.clear()
        for scan in scans:
            stamp = state.clock_time(scan.stamp)
            self._flaw = scan.flaw(now - stamp, state.params.clock_skew, state.params.scan_timeout)
            stamp = min(stamp, now)
            is_news = stamp > max(self._views[self.lidar.latest].stamp, state.clock.free_at)
            if is_news and self._body.seen and not self._flaw:
                self._flaw = self._take(scan, stamp, memory)
                if not self._flaw:
                    return

    def _take(self, scan: Scan, stamp: float, memory: ThingMemory) -> str:
        """Make a scan the latest view; or else return its flaw."""
        state = self._state
        lidar = self.lidar
        body = self._body
        spare = 3 - lidar.latest - lidar.earlier
        view = self._views[spare]
        previous = self._views[lidar.latest]
        if self._is_frozen(scan, previous):
            return "repeat exactly although it has moved"
        view.stamp = stamp
        sweep = place_view(view, scan.duration, body, lidar.row, *state.history, state.clock)
        turned = abs(cmath.phase(view.ahead / previous.ahead)) if previous.stamp > -math.inf else math.inf
        if bin_rays(view, lidar, body.radius, scan.angles, scan.ranges, *sweep, turned) < LEAST_COVER:
            return "hold next to no readings beyond its own body"
        if previous.stamp >= self._views[lidar.earlier].stamp + REFERENCE_AGE:
            lidar.earlier = lidar.latest
        lidar.latest = spare
        self._interpret(view, previous, self._views[lidar.earlier], memory)
        return ""

    def _interpret(self, view: View, previous: View, earlier: View, memory: ThingMemory) -> None:
        state = self._state
        lidar = self.lidar
        body = self._body
        placed = body.fresh and not body.doubted  # or else the view says nothing of where things are on the floor
        lidar.fitted = self._rough and placed
        if lidar.fitted:
            free_side = -1.0 if state.scenario.walls.enclosed else 1.0  # outlines run clockwise round what they hold
            fit_view(view, body, lidar.row, *state.history, state.walls, free_side, state.params, state.clock)
        if not placed:
            earlier.stamp = -math.inf
        label_known(view, lidar, state.bodies, state.walls, state.params, state.clock)
        segments = self._segments[: find_segments(view, body.radius, self._segments)]
        memory.recognise(view, segments)
        update_tracks(self._tracks, view, earlier, segments, view.stamp - previous.stamp, lidar.range_error)
        carry_returns(view, previous, body.radius, state.params)
        if placed:
            memory.observe(view, lidar)
        lidar.sees_walls = lidar.fitted and self._shows_all_walls(view)

    def _is_frozen(self, scan: Scan, previous: View) -> bool:
        body = self._body
        ranges = scan.ranges.tobytes()
        if ranges != self._last_ranges:
            self._last_ranges = ranges
            self._first_seen_from = (body.measured, body.measured_yaw)
            return False
        place, yaw = self._first_seen_from
        travel = (body.measured - place) * cmath.rect(1.0, -yaw)
        return must_have_changed(previous, travel, body.measured_yaw - yaw, self._state.params, self.lidar.range_error)

    def _shows_all_walls(self, view: View) -> bool:
        """Within all the ground that commands sent before this view is stale could cover."""
        body = self._body
        params = self._state.params
        speed = body.max_speed * params.overspeed
        lasting = params.clock_skew + params.scan_timeout + params.command_lifetime + speed / (2 * body.max_accel)
        reach = body.radius + speed * lasting + 2 * params.position_error
        return shows_all_walls(view, self._state.walls, body.radius, reach, MAP_TOLERANCE + self.lidar.range_error)
