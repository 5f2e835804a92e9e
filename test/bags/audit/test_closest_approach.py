import numpy as np
import pytest

from bas_ros.bags.audit import closest_approach
from bas_ros.bags.audit.closest_approach import nearest


@pytest.mark.parametrize("most_gaps", [200, 10**6])
@pytest.mark.parametrize("seed", range(10))
def test_pruning_gives_what_measuring_every_pair_finely_gives(seed, most_gaps, monkeypatch):
    monkeypatch.setattr(closest_approach, "_MOST_GAPS", most_gaps)
    random = np.random.default_rng(seed)
    points = random.uniform(0, 12, (15, 2)) + np.cumsum(random.normal(0, 0.05, (91, 15, 2)), axis=0)
    points[20:50, 3] = points[:, 12] = np.nan
    radii, among = random.uniform(0.05, 2, 15), random.random(15) < 0.8

    shares = np.linspace(0, 1, 101)[1:-1, None, None, None]
    fine = np.concatenate([points[None, :-1], points[:-1] + shares * np.diff(points, axis=0), points[None, 1:]])
    gaps = np.fmin.reduce(np.linalg.norm(fine[:, :, :10, None] - fine[:, :, None], axis=4)) - radii[:10, None] - radii
    gaps[:, np.eye(10, 15, dtype=bool) | ~among] = np.nan
    expected = np.fmin.reduce(gaps, axis=2)

    found = nearest(points, radii, 10, among)
    assert np.allclose(found.gap, expected, atol=1e-3, equal_nan=True)
    assert np.allclose(np.take_along_axis(gaps, found.other[..., None], 2)[..., 0], expected, atol=1e-3, equal_nan=True)


def test_all_pairs_are_measured_only_at_the_step_where_the_poses_end(monkeypatch):
    measure, sizes = closest_approach._closest_approach, []

    def counting(offsets):
        sizes.append(offsets[1:, :, 0].size)
        return measure(offsets)

    monkeypatch.setattr(closest_approach, "_closest_approach", counting)
    points = np.tile(np.column_stack([np.arange(400.0), np.zeros(400)]), (41, 1, 1))
    points[-1] = np.nan
    assert (nearest(points, np.full(400, 0.25), 400, np.ones(400, bool)).gap == 0.5).all()
    assert sum(sizes) < 2 * 400**2
