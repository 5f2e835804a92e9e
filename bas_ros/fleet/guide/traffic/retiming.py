"""Fresh times for the visits, from where the robots are, in the order that has been planned."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import length
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.guide.following.paths import PathStates
from bas_ros.fleet.guide.traffic.timetable import INSTANT, Timetable, conflicts, pace
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.tuning.guide import CALL_TIME


@kernel
def work_out_times(table: Timetable, order: np.ndarray, bodies: Bodies, path_states: PathStates, now: float) -> None:
    """Set due(v) = max(due(v − 1) + pace, due(u + 1) + headway over the conflicting visits u that come first), in s.

    Visits are taken in the order of their old times. Granted ones wait for nobody, and come first whatever their times.
    """
    visits = table.visits
    for index in order:
        visit = visits[index]
        plan = table.plans[visit.row]
        body = bodies[visit.row]
        if not plan.first <= index < plan.end:
            continue
        if not path_states[visit.row].scheduled:
            visit.due = min(visit.time, now)
            continue
        place = body.position
        heading = body.ahead
        starting = max(plan.speed - length(body.velocity), 0.0) ** 2 / (2 * body.max_accel * plan.speed)
        leaves = now + starting + path_states[visit.row].stalled_for
        if index > plan.first:
            before = visits[index - 1]
            place = before.place
            heading = before.heading
            leaves = max(before.due + (CALL_TIME if body.final and place == body.goal else 0.0), visit.not_before)
        duration, visit.heading = pace(body, heading, visit.place - place)
        due = leaves + duration
        for k in range(
            conflicts(table, visit.row, visit.place, visit.pad, visit.resting) if index >= plan.granted else 0
        ):
            other = table.found[k]
            ahead = table.plans[visits[other].row]
            if other < ahead.granted or visits[other].time < visit.time + INSTANT / 2:
                due = max(due, visits[other + 1].due + plan.headway if other + 1 < ahead.end else math.inf)
        visit.due = due
        if due == math.inf:
            plan.end = index
