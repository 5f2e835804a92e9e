"""Robots that try to ram each other, on a network that does its worst, and controllers that die and start again."""

from dataclasses import replace

import numpy as np
import pytest
from support.hostile import Hostile, random_scenario

from bas_ros.fleet.peers import peers, quorum
from bas_ros.fleet.peers.message import MILLIMETRE
from bas_ros.fleet.peers.remote_robots import NORMALS
from bas_ros.sim.hosts import Hosts

GROUPINGS = (
    [[0], [1], [2], [3], [4], [5]],
    [[0, 3], [1, 4], [2, 5]],
    [[0, 1, 2], [3, 4, 5]],
    [[5], [1, 2], [0], [3, 4]],
)
DOWN_FOR = 3.5  # s: longer than any of these robots takes to stop, since a controller starts with its robots at rest


def have_lost_each_other(hosts, poses):
    """Whether two robots have each left the lease that the other's controller relies on."""
    astray = np.zeros((len(poses), len(poses)), bool)  # by the robot that relies, and the one that has left
    for fleet in filter(None, hosts.fleets):
        reports = fleet._peers.remote.reports
        offsets = poses[:, 0] + 1j * poses[:, 1] - reports.measured
        is_off = ((offsets[:, None] * NORMALS.conj()).real > reports.lease * MILLIMETRE + 1e-6).any(axis=1)
        robots = fleet._state.bodies[: len(poses)]
        astray[robots.driven] = is_off & robots.leased
    return (astray & astray.T).any()


def rampage(seed, seconds):
    """Odd seeds give every host all poses. Even seeds give it only its own, and a clock that is seconds out."""
    random = np.random.default_rng(seed)
    scenario = random_scenario(random)
    scenario = replace(scenario, obstacles=())  # so that it is other robots that they run into
    groups = [[f"r{row}" for row in group] for group in GROUPINGS[seed // 2 % len(GROUPINGS)]]
    count = len(groups)
    hosts = Hosts(scenario, groups, seed=seed)
    hosts.sees |= bool(seed % 2)
    hosts.clocks += 0 if seed % 2 else random.uniform(-5, 5, count)
    hostile = Hostile(scenario)
    hostile.fleets = [hosts]
    back_at = np.full(count, np.inf)
    change_at = 1.0
    for _ in hostile.rampage(random, seconds):
        now = hostile.plant.now
        if hostile.gap <= 0 or have_lost_each_other(hosts, hostile.plant.poses):
            return hostile, False
        for host in np.flatnonzero(back_at < now):
            back_at[host] = np.inf
            hosts.start(host)
        if now < change_at:
            continue
        change_at = now + random.choice([0.3, 1, 3, 7], p=[0.3, 0.3, 0.3, 0.1])
        hosts.loss = random.choice([0, 0.05, 0.3, 0.6], p=[0.3, 0.4, 0.2, 0.1])
        hosts.delay = (0, random.choice([0.01, 0.1, 0.4, 6], p=[0.3, 0.4, 0.2, 0.1]))
        side = random.random(count) < 0.4
        hosts.links = [
            np.ones((count, count), bool),
            side[:, None] == side,  # a split
            side[:, None] >= side,  # a split, one way
            random.random((count, count)) < 0.7,
        ][random.integers(4)]
        if random.random() < 0.15:
            host = random.integers(count)
            hosts.fleets[host] = None
            back_at[host] = now + DOWN_FOR
    return hostile, True


@pytest.mark.parametrize("seed", range(8))
def test_no_contact(seed):
    hostile, is_safe = rampage(seed, 20)
    assert is_safe, hostile.gap
    assert hostile.distance > 2


def test_they_do_collide_without_leases(monkeypatch):
    monkeypatch.setattr(peers, "lease_guard", lambda *_: None)
    assert any(rampage(seed, 10)[0].gap <= 0 for seed in range(8))


def test_they_do_lose_each_other_if_a_lease_needs_no_acknowledgement(monkeypatch):
    monkeypatch.setattr(quorum.Quorum, "clear", lambda _, count: (count, True))
    assert not all(rampage(seed, 20)[1] for seed in range(2, 40, 2))
