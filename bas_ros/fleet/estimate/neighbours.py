"""What is near each body: its neighbours, and the few wall points that hem it in."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from bas_ros.fleet.core.geometry import Capsule, dot, length, nearest_on, unit
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.wall_index import WallIndex, window
from bas_ros.fleet.records import Bodies, Body, Params
from bas_ros.fleet.records.estimate import NEAR_WALLS
from bas_ros.fleet.tuning.estimate import LIST_SKIN

_SAME_WALL = 0.06  # m: what stands out less than this from a nearer wall's tangent, as map pixels do, is that wall


class Neighbours:
    """Body i's neighbours are `indices[starts[i] : starts[i + 1]]`: at least all in `neighbour_range`.

    A body and its own ghost are not neighbours.
    """

    def __init__(self, count: int) -> None:
        self.starts = np.zeros(count + 1, np.int64)
        self.indices = np.zeros(0, np.int64)
        self._listed_at = np.full(count, np.inf, complex)

    def forget(self) -> None:
        self.starts[:] = 0
        self._listed_at[:] = np.inf

    def update(self, bodies: Bodies, walls: WallIndex, params: Params) -> None:
        """Bring the lists, and each body's near walls, up to date."""
        if _find_near_walls(bodies, walls, self._listed_at):
            seen = np.flatnonzero(bodies.seen)
            points = bodies.measured[seen]
            self._listed_at[:] = np.inf
            self._listed_at[seen] = points
            within = params.neighbour_range + 2 * bodies.radius.max() + LIST_SKIN
            tree = cKDTree(points.view(float).reshape(-1, 2), balanced_tree=False)
            pairs = seen[tree.query_pairs(within, output_type="ndarray")]
            if len(seen) and bodies[seen[-1]].ghost_of >= 0:
                pairs = pairs[bodies.ghost_of[pairs[:, 1]] != pairs[:, 0]]
            self.indices = np.empty(pairs.size, np.int64)
            _list_pairs(pairs, self.starts, self.indices)


@kernel
def _list_pairs(pairs: np.ndarray, starts: np.ndarray, rows: np.ndarray) -> None:
    """Sort (P, 2) pairs by counting, so that `rows[starts[i] : starts[i + 1]]` holds everyone paired with i."""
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
def _find_near_walls(bodies: Bodies, walls: WallIndex, listed_at: np.ndarray) -> bool:
    """Set the near walls; return whether the neighbour lists are out of date.

    They hold while the same bodies are seen, and each has |measured − listed_at| ≤ LIST_SKIN / 2, in m.
    """
    outdated = False
    for row in range(len(bodies)):
        body = bodies[row]
        if not body.seen:
            outdated |= listed_at[row].real < np.inf
            continue
        outdated |= length(body.measured - listed_at[row]) > LIST_SKIN / 2
        body.near_walls = 0
        row0, row1, column0, column1 = window(walls, body.position, body.radius + body.wall_range)
        for rank in range(NEAR_WALLS):
            body.wall_gap[rank] = body.wall_range
            for bucket_row in range(row0, row1):
                for k in range(walls.starts[bucket_row, column0], walls.starts[bucket_row, column1]):
                    _consider(body, walls.capsules[k], k)
            if body.wall_gap[rank] == body.wall_range:
                break
            body.near_walls += 1
    return outdated


@kernel
def _consider(body: Body, wall: Capsule, index: int) -> None:
    """Make this wall the body's next contact, if it is the nearest one that the earlier contacts do not hide.

    With d the m from the body's centre to a wall and n its normal, contact k hides it if d n·nₖ > dₖ − _SAME_WALL.
    """
    away = body.position - nearest_on(wall.a, wall.b, body.position)
    gap = length(away) - wall.radius - body.radius
    if gap >= body.wall_gap[body.near_walls]:
        return
    normal = unit(away)
    for k in range(body.near_walls):
        if (gap + body.radius) * dot(normal, body.wall_normal[k]) > body.wall_gap[k] + body.radius - _SAME_WALL:
            return
    body.wall_gap[body.near_walls] = gap
    body.wall_normal[body.near_walls] = normal
    body.wall[body.near_walls] = index
