"""Put the controller's records into words and named arrays."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.records import Record
from bas_ros.fleet.guide.coordinator_targets import CoordinatorTargets
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.status import STATES, FleetStatus
from bas_ros.fleet.tuning import GUARD_MARGIN

_WAITING, _MOVING, _GIVING_WAY, _ARRIVED, _BLOCKED, _STALE, _STOPPED = range(len(STATES))
_MOST_NAMES = 5  # in one reason


def giving_way(view: FleetState) -> np.ndarray:
    """(B,) bool: the robot is stepping aside, or waiting its turn."""
    tracks = view.guide.tracks.records
    return ((tracks["rank"] >= 0) & ~tracks["leading"]) | view.bodies["held"]


def describe(view: FleetState, advice: CoordinatorTargets, labels: tuple[str, ...], values: np.ndarray) -> FleetStatus:
    count = len(view.scenario.robots)
    robots, tracks = view.bodies[:count], view.guide.tracks.records[:count]
    blocked = tracks["blocked"] | view.guide.planner.keeps_failing()[:count]
    codes = np.where(robots["has_goal"], _MOVING, _WAITING)
    codes[(blocked & ~advice.followed & ~robots["parked"] | robots["unresponsive"]) & robots["has_goal"]] = _BLOCKED
    codes[robots["parked"] & robots["facing"]] = _ARRIVED
    codes[np.where(advice.followed, advice.giving_way, giving_way(view)[:count] & (codes != _BLOCKED))] = _GIVING_WAY
    codes[~robots["active"]] = _STOPPED
    if not view.rules["stopped"] and view.rules["now"] >= view.rules["free_at"]:
        codes[~robots["fresh"]] = _STALE
    reasons = [""] * count
    unseen = _names(view, np.flatnonzero(~view.bodies["seen"]))
    for row in np.flatnonzero(robots["driven"] & ((codes == _GIVING_WAY) | (codes >= _BLOCKED))).tolist():
        reasons[row] = _reason(view, row, codes[row], unseen, advice.followed[row])
    return FleetStatus(
        names=view.names[:count],
        driven=robots["driven"].copy(),
        state=tuple([STATES[code] for code in codes.tolist()]),
        reason=tuple(reasons),
        barrier_state=robots["barrier_state"].copy(),
        clearance=robots["clearance"].copy(),
        order=robots["order"].copy(),
        guarded=robots["guarded"].copy(),
        margin=robots["extent"] + robots["doubt"] + view.rules["position_error"] + GUARD_MARGIN,
        target=np.column_stack([robots["target"].real, robots["target"].imag]),
        goal=view.goals.poses.copy(),
        waypoints_left=view.goals.waypoints_left.copy(),
        barrier_labels=labels,
        barrier_values=values,
    )


def _reason(view: FleetState, row: int, code: int, unseen: str, advised: bool) -> str:
    body, track = view.bodies[row], view.guide.tracks.records[row]
    if code == _STOPPED:
        if view.rules["stopped"]:
            return "the emergency stop is latched"
        return "the clock went back" if view.rules["now"] < view.rules["free_at"] else f"no pose yet from {unseen}"
    if code == _STALE:
        if not body["seen"]:
            return "no pose yet"
        if view.rules["now"] < body["settled_at"]:
            return "its pose jumped, and has yet to settle"
        return f"no pose newer than {view.rules['pose_timeout']:g} s"
    if code == _GIVING_WAY:
        if advised:
            return "as the coordinator asks"
        if body["held"]:
            return f"waiting for {view.names[track['waits_for']]}"
        return f"making room for {view.names[view.guide.ledger.current[row].leader]}"
    if body["unresponsive"]:
        return "it does not move when commanded"
    if culprits := view.guide.planner.culprits.get(row) if track["blocked"] else _obstructors(view, row):
        why = ", whose poses have ceased and which could be anywhere" if _is_astray(view.bodies[culprits[0]]) else ""
        return f"cannot get past {_names(view, np.array(culprits))}{why}"
    if track["blocked"]:
        return f"the walls leave no way to its goal that is {2 * body['wall_room']:.2f} m wide"
    return "it gets no nearer to its goal, however the way is planned"


def _is_astray(body: Record) -> bool:
    return not (body["fresh"] or body["driven"]) and body["max_speed"] > 0


def _obstructors(view: FleetState, row: int) -> list[int]:
    """The body for which the guard holds the robot, or else its nearest neighbour, if it has one."""
    bodies, near = view.bodies, view.neighbours
    if (other := bodies["obstructor"][row]) >= 0 and (bodies["guarded"][row] or _is_astray(bodies[other])):
        return [other]
    others = near.rows[near.starts[row] : near.starts[row + 1]]
    gaps = np.abs(bodies["position"][others] - bodies["position"][row]) - bodies["radius"][others]
    return others[np.argsort(gaps)[:1]].tolist()


def _names(view: FleetState, rows: np.ndarray) -> str:
    more = f" and {len(rows) - _MOST_NAMES} more" if len(rows) > _MOST_NAMES else ""
    return ", ".join(view.names[row] for row in rows[:_MOST_NAMES]) + more
