"""The wall index and the roadmap, against Shapely."""

import numpy as np
import pytest
import shapely
from support.fleet import turned, two_rooms

from bas_ros.fleet.core.wall_index import index_walls, nearest_wall, segment_clearance
from bas_ros.fleet.guide.planning.astar import Search
from bas_ros.fleet.guide.planning.roadmap import build_roadmap
from bas_ros.fleet.guide.planning.shortcut import Penalties


def test_distances_to_walls_are_exact():
    random = np.random.default_rng(0)
    capsules = np.column_stack([random.uniform(-6, 6, (12, 4)), np.zeros(12)])
    capsules[:4, 2:] = np.column_stack([capsules[:4, :2], random.uniform(0.05, 1.5, 4)])
    walls, lines = index_walls(capsules), shapely.linestrings(capsules[:, :4].reshape(-1, 2, 2))
    for a in random.uniform(-9, 9, (300, 2)):
        b, cap = a + random.normal(0, 1.5, 2), random.uniform(0.1, 3)
        to_point = (shapely.distance(lines, shapely.Point(a)) - capsules[:, 4]).min()
        to_chord = (shapely.distance(lines, shapely.LineString([a, b])) - capsules[:, 4]).min()
        assert nearest_wall(walls, complex(*a), cap)[0] == pytest.approx(min(to_point, cap))
        assert max(segment_clearance(walls, complex(*a), complex(*b), cap), 0) == pytest.approx(
            np.clip(to_chord, 0, cap)
        )


def finish(search):
    try:
        while True:
            next(search)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(12))
def test_a_door_with_five_millimetres_to_spare_is_found_at_any_angle_and_a_narrower_one_is_not(seed):
    random = np.random.default_rng(seed)
    plan = two_rooms([(-1.8, 1)], [(1.8, 1)], half_width=0.215, half_length=random.choice([0.01, 0.1, 1]))
    scenario = turned(plan, random.uniform(0, 7), complex(*random.uniform(-50, 50, 2)))
    walls, extent = index_walls(scenario.walls.capsules), scenario.walls.extent
    search = Search(build_roadmap(walls, complex(*extent[:2]), complex(*extent[2:]), 0.12, 0.32, 0.5), walls)
    ends = complex(*scenario.robots[0].start[:2]), complex(*scenario.robots[0].goal)

    path = finish(search.route(*ends, 0.17, 0.21, Penalties.blank(0)))
    line = shapely.LineString(np.column_stack([path.real, path.imag]))
    assert (path[0], path[-1]) == ends
    assert scenario.walls.clearance(shapely.get_coordinates(line.segmentize(0.01))).min() > 0.2
    assert finish(search.route(*ends, 0.17, 0.22, Penalties.blank(0))) is None
