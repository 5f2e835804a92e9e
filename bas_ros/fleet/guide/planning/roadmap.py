"""A lattice over the floor whose nodes slide onto the middle of narrow places.

A plain grid misses a door that is only a little wider than a robot, unless it happens to line up with it.
Here each node near a ridge of the distance to the walls is moved onto that ridge, and each edge keeps its
exact distance from the walls, so the roadmap serves robots of every size, at any angle and origin.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from bas_ros.fleet.core.geometry import length, nearest_on, scaled, unit
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, array, point, real
from bas_ros.fleet.core.wall_index import WallIndex, nearest_wall, segment_clearance

MOST_NODES = 2_000_000  # about 150 MB with the search's own arrays; larger floors get a coarser lattice
_SLIDE = 0.75  # cells that a node may move: over √½, so that every stretch of ridge gets one
_WIDTH_WINDOW = 5  # cells across the square in which a place's width is measured


class Node(Record):
    place = point()
    clearance = real(dtype="f4")  # m to the nearest wall, up to a cap
    width = real(dtype="f4")  # the most room nearby: half the width of the passage that the node is in
    edge_clearance = array("f4", 4)  # along the edges that `Roadmap.steps` names; 0 where there is no edge


class Nodes(Node, Table[Node]): ...


class Roadmap(NamedTuple):
    nodes: Nodes  # row after row; the outermost have no edges
    columns: int
    corner: complex
    cell: float
    steps: tuple[int, int, int, int]  # from a node's index to its east, north-east, north and north-west neighbours

    def index_of(self, points: np.ndarray) -> np.ndarray:
        """The lattice node nearest to each point, before any sliding."""
        at = (points - self.corner) / self.cell
        rows = np.rint(at.imag).clip(0, len(self.nodes) // self.columns - 1)
        return (rows * self.columns + np.rint(at.real).clip(0, self.columns - 1)).astype(np.int64)

    def regions(self, clearance: float) -> np.ndarray:
        """A label for each node, shared by those joined by edges with at least this much room."""
        first, way = np.nonzero(self.nodes.edge_clearance >= clearance)
        edges = (np.ones(len(first), bool), (first, first + np.array(self.steps)[way]))
        return sparse.csgraph.connected_components(sparse.coo_matrix(edges, (len(self.nodes),) * 2), directed=False)[1]


def cell_for(size: complex, wanted: float) -> float:
    """The cell (m) of a lattice over a box of this size: as wanted, unless that takes too many nodes."""
    return max(wanted, math.sqrt(size.real * size.imag / MOST_NODES), max(size.real, size.imag) * 8 / MOST_NODES)


def build_roadmap(walls: WallIndex, low: complex, high: complex, cell: float, roomy: float, cap: float) -> Roadmap:
    """Cover the box from `low` to `high`. Room is exact up to `roomy` (m) along edges, and up to `cap` at nodes."""
    size = high - low
    cell = cell_for(size, cell)
    rows = int(size.imag / cell) + 4
    columns = int(size.real / cell) + 4
    steps = (1, columns + 1, columns, columns - 1)
    roadmap = Roadmap(Nodes.blank(rows * columns), columns, low - complex(cell, cell), cell, steps)
    _place_nodes(roadmap, walls, roomy, max(cap, roomy + 2 * cell))
    _measure_edges(roadmap, walls, roomy)
    clearance = roadmap.nodes.clearance.reshape(rows, columns)
    roadmap.nodes.width = ndimage.maximum_filter(clearance, _WIDTH_WINDOW).ravel()
    return roadmap


@kernel
def width_at(roadmap: Roadmap, point: complex) -> float:
    """Half the width of the passage that a point is in, up to the roadmap's cap."""
    at = scaled(point - roadmap.corner, 1 / roadmap.cell)
    if not (0 <= at.real < roadmap.columns - 1 and 0 <= at.imag < len(roadmap.nodes) // roadmap.columns - 1):
        return np.inf
    return roadmap.nodes[int(at.imag + 0.5) * roadmap.columns + int(at.real + 0.5)].width


@kernel
def _place_nodes(roadmap: Roadmap, walls: WallIndex, roomy: float, cap: float) -> None:
    for index in range(len(roadmap.nodes)):
        node = roadmap.nodes[index]
        node.place = roadmap.corner + scaled(complex(index % roadmap.columns, index // roadmap.columns), roadmap.cell)
        clearance, nearest = nearest_wall(walls, node.place, cap)
        if 0 < clearance < roomy:
            wall = walls.capsules[nearest]
            outward = scaled(unit(node.place - nearest_on(wall.a, wall.b, node.place)), _SLIDE * roadmap.cell)
            node.place = _onto_ridge(walls, node.place, outward, clearance)
            clearance = nearest_wall(walls, node.place, cap)[0]
        node.clearance = clearance


@kernel
def _onto_ridge(walls: WallIndex, place: complex, outward: complex, clearance: float) -> complex:
    """The roomiest point between `place` and `place + outward`, or `place` itself if room grows all the way."""
    cap = clearance + length(outward)
    if nearest_wall(walls, place + outward, cap)[0] > cap - 1e-6:
        return place
    low = 0.0
    high = 1.0
    for _ in range(8):
        middle = (low + high) / 2
        here = nearest_wall(walls, place + scaled(outward, middle), cap)[0]
        if nearest_wall(walls, place + scaled(outward, middle + 0.002), cap)[0] > here:
            low = middle
        else:
            high = middle
    return place if high == 1.0 else place + scaled(outward, low)


@kernel
def _measure_edges(roadmap: Roadmap, walls: WallIndex, roomy: float) -> None:
    nodes = roadmap.nodes
    columns = roadmap.columns
    for index in range(columns, len(nodes) - 2 * columns):
        if not 0 < index % columns < columns - 1:
            continue
        for way in range(4):
            if not 0 < (index + roadmap.steps[way]) % columns < columns - 1:
                continue
            a = nodes[index]
            b = nodes[index + roadmap.steps[way]]
            clearance = min(a.clearance, b.clearance)
            if clearance - length(a.place - b.place) / 2 >= roomy:
                a.edge_clearance[way] = roomy
            elif clearance > 0:
                a.edge_clearance[way] = segment_clearance(walls, a.place, b.place, roomy)
