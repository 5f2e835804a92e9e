"""What is near each body: its neighbours, and the few wall points that hem it in."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from bas_ros.fleet.core.geometry import dot, length, nearest_on, unit
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import CONTACTS, Record
from bas_ros.fleet.core.wall_index import WallIndex, window
from bas_ros.fleet.tuning import LIST_SKIN, WALL_SIGHT

_SAME_WALL = 0.06  # m: what stands out less than this from a nearer wall's tangent, as map pixels do, is that wall


class Neighbours:
    """Body i's neighbours are `rows[starts[i] : starts[i + 1]]`: at least all within `rules.sight` of its edge."""

    def __init__(self, count: int) -> None:
        self.starts = np.zeros(count + 1, np.int64)
        self.rows = np.zeros(0, np.int64)
        self._listed_at = np.full(count, np.inf, complex)

    def forget(self) -> None:
        self.starts[:], self._listed_at[:] = 0, np.inf

    def survey(self, bodies: np.ndarray, walls: WallIndex, rules: Record) -> None:
        """Bring the lists, and each body's wall contacts, up to date."""
        if _find_contacts(bodies, walls, self._listed_at):
            seen = np.flatnonzero(bodies["seen"])
            points = self._listed_at[seen] = bodies["measured"][seen]
            within = rules["sight"] + 2 * bodies["radius"].max() + LIST_SKIN
            tree = cKDTree(points.view(float).reshape(-1, 2), balanced_tree=False)
            pairs = seen[tree.query_pairs(within, output_type="ndarray")]
            self.rows = np.empty(pairs.size, np.int64)
            _list_pairs(pairs, self.starts, self.rows)


@kernel
def _list_pairs(pairs: np.ndarray, starts: np.ndarray, rows: np.ndarray) -> None:
    for k in range(len(starts)):
        starts[k] = 0
    for k in range(len(pairs)):
        starts[pairs[k, 0]] += 1
        starts[pairs[k, 1]] += 1
    for k in range(1, len(starts)):
        starts[k] += starts[k - 1]
    for k in range(len(pairs)):
        for side in range(2):
            starts[pairs[k, side]] -= 1
            rows[starts[pairs[k, side]]] = pairs[k, 1 - side]


@kernel
def _find_contacts(bodies: np.ndarray, walls: WallIndex, listed_at: np.ndarray) -> bool:
    """Set the wall contacts; return whether some body has gone too far for the neighbour lists to hold."""
    outdated = False
    for row in range(len(bodies)):
        body = bodies[row]
        if not body.seen:
            continue
        outdated |= length(body.measured - listed_at[row]) > LIST_SKIN / 2
        body.contacts = 0
        row0, row1, column0, column1 = window(walls, body.position, body.radius + WALL_SIGHT)
        for contact in range(CONTACTS):
            body.wall_gap[contact] = WALL_SIGHT
            for bucket_row in range(row0, row1):
                for k in range(walls.starts[bucket_row, column0], walls.starts[bucket_row, column1]):
                    _consider(body, walls.capsules[k], k)
            if body.wall_gap[contact] == WALL_SIGHT:
                break
            body.contacts += 1
    return outdated


@kernel
def _consider(body: Record, wall: Record, index: int) -> None:
    """Make this wall the body's next contact, if it is the nearest one that the earlier contacts do not hide."""
    away = body.position - nearest_on(wall.a, wall.b, body.position)
    gap = length(away) - wall.radius - body.radius
    if gap >= body.wall_gap[body.contacts]:
        return
    normal = unit(away)
    for k in range(body.contacts):
        if (gap + body.radius) * dot(normal, body.wall_normal[k]) > body.wall_gap[k] + body.radius - _SAME_WALL:
            return
    body.wall_gap[body.contacts], body.wall_normal[body.contacts], body.wall[body.contacts] = gap, normal, index
