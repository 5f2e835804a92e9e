"""Clearance, capsules and outlines agree with plain geometry."""

import numpy as np
import pytest
import shapely

from bas_ros.errors import ScenarioError
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Disc, Polygon
from bas_ros.world.walls import Walls

SQUARE = Polygon(((1.0, 1.0), (2.0, 1.0), (2.0, 2.0), (1.0, 2.0)))
DISC = Disc((-1.0, 0.0), 0.5)


def to_capsules(points, capsules):
    a, along = capsules[:, :2], capsules[:, 2:4] - capsules[:, :2]
    offset = points[:, None] - a
    share = np.clip((offset * along).sum(-1) / np.maximum((along**2).sum(-1), 1e-30), 0, 1)
    return (np.linalg.norm(offset - share[..., None] * along, axis=-1) - capsules[:, 4]).min(axis=1)


def test_no_walls():
    walls = Walls(None, None, ())
    assert walls.clearance([[0, 0]]).tolist() == [np.inf]
    assert (walls.capsules.shape, walls.extent, walls.enclosed, walls.rings) == ((0, 5), None, False, [])


def test_obstacles_in_the_open():
    walls = Walls(None, None, (SQUARE, DISC))
    points = [[1.5, 1.4], [5, 6], [-1, 0.1], [-1, -2], [np.nan, 0]]
    assert walls.clearance(points) == pytest.approx([-0.4, 5, -0.4, 1.5, np.nan], nan_ok=True)
    assert walls.capsules[-1].tolist() == [-1, 0, -1, 0, 0.5]
    assert walls.extent == (-1.5, -0.5, 2, 2)


def test_bounds_cut_a_map():
    walls = Walls((1, -5, 9, 3), OccupancyMap(np.ones((4, 4), bool), 1.0, (0, 0, 0)), ())
    assert (walls.extent, walls.enclosed, len(walls.capsules)) == ((1, 0, 4, 3), True, 4)


def test_bounds_that_miss_the_map_leave_no_free_ground():
    with pytest.raises(ScenarioError, match="no free ground"):
        Walls((4, 0, 9, 3), OccupancyMap(np.ones((4, 4), bool), 1.0, (0, 0, 0)), (SQUARE,))


@pytest.mark.parametrize("bounds, area", [((-3, -3, 3, 3), 36), (None, 0)])
def test_rings_keep_the_free_space_on_their_left(bounds, area):
    rings = [shapely.LinearRing(ring) for ring in Walls(bounds, None, (SQUARE, DISC)).rings]
    signed = sum(shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in rings)
    assert signed == pytest.approx(area - 1 - np.pi / 4, abs=0.002)


@pytest.mark.parametrize("seed", range(20))
def test_random_grids_with_islands_and_touching_corners(seed):
    random = np.random.default_rng(seed)
    free = random.random((12, 15)) < random.uniform(0.3, 0.9)
    x, y, yaw = random.uniform(-3, 3, 3)
    grid = OccupancyMap(free, 0.25, (x, y, yaw))
    walls = Walls(None, grid, ())
    cells = random.uniform(-1, 16, (400, 2))
    points = 0.25 * cells @ [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]] + (x, y)

    row, column = np.nonzero(~np.pad(free, 5))
    outside = np.maximum(np.abs(cells[:, None] - np.column_stack([column, row]) + 4.5) - 0.5, 0)
    to_wall_cells = 0.25 * np.linalg.norm(outside, axis=-1).min(axis=1)

    assert grid.free_space().area == pytest.approx(free.sum() * 0.25**2)
    assert np.maximum(walls.clearance(points), 0) == pytest.approx(to_wall_cells)
    assert np.abs(walls.clearance(points)) == pytest.approx(to_capsules(points, walls.capsules))


@pytest.mark.parametrize("seed", range(10))
def test_obstacles_and_bounds_over_a_turned_map(seed):
    random = np.random.default_rng(seed)
    grid = OccupancyMap(random.random((20, 20)) < 0.8, 0.3, (0.0, -3.0, random.uniform(0.2, 1)))
    points = random.uniform(-3, 3, (400, 2))
    parts = [Walls((-2, -2, 3, 3), None, ()), Walls(None, grid, ()), Walls(None, None, (SQUARE, DISC))]
    least = np.min([part.clearance(points) for part in parts], axis=0)
    together = Walls((-2, -2, 3, 3), grid, (SQUARE, DISC)).clearance(points)
    assert np.maximum(together, 0) == pytest.approx(np.maximum(least, 0))
