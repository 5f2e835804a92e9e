"""The guard holds alone: whatever is asked of the robots, with every error at its declared bound."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import LIMITS, Drive, scene

from bas_ros.fleet import controller
from bas_ros.fleet.controller import FleetController
from bas_ros.sim.plant import Plant
from bas_ros.world.scenario import Body, Control, Disc, Fault, Polygon, Robot, Scenario, Simulation, Uncertainty


def random_scenario(random, guard=True):
    vertices = np.array([0.5, 0.1 + 0.1j, 0.5j, -0.3 - 0.3j]) * np.exp(1j * random.uniform(0, 7)) + 0.7
    obstacles = (Disc((-0.8, 0.5), random.uniform(0.02, 0.3)), Polygon(tuple((c.real, c.imag) for c in vertices)))
    room = Scenario(robots=(), bounds=(-2, -1.6, 2, 1.6), obstacles=obstacles)
    robots = []
    while len(robots) < 6:
        radius, start = random.uniform(0.08, 0.3), random.uniform(-2, 2, 2)
        gaps = [np.hypot(*(start - other.start[:2])) - other.radius for other in robots]
        if min([room.walls.clearance(start[None])[0], *gaps]) > radius + 0.002:
            limits = dict(zip(list(LIMITS)[1:], random.uniform([0.2, 0.8, 0.4, 1], [1.2, 4, 3, 8]), strict=True))
            robots.append(Robot(name=f"r{len(robots)}", start=(*start, random.uniform(-3, 3)), radius=radius, **limits))
    bounds = Uncertainty(*random.uniform(0, [0.03, 0.1, 0.2, 0.15, 0.3]))
    faults = tuple(
        Fault(f"r{random.integers(6)}", kind, random.uniform(0, 8), random.uniform(0.1, 2))
        for kind in ("stall", "silence") * 4
    )
    rate = random.choice([10.0, 20.0, 30.0])
    return replace(
        room,
        robots=tuple(robots),
        rate=rate,
        uncertainty=replace(bounds, command_timeout=max(bounds.command_timeout, 1 / rate)),
        control=Control(guard=guard, guidance=False),
        simulation=Simulation(
            command_delay=random.choice([0, 1, 1]) * bounds.command_delay,
            pose_delay=random.uniform(0, 0.25),
            pose_loss=0.2,
            faults=faults,
        ),
    )


def hostile_run(seed, monkeypatch, guard=True, hosts=1, seconds=10):
    """The least true clearance, and the distance driven, when every robot tries to hit something."""
    random = np.random.default_rng(seed)
    scenario = random_scenario(random, guard)
    bounds, names = scenario.uncertainty, [robot.name for robot in scenario.robots]
    fleets = [FleetController(scenario, names[host::hosts]) for host in range(hosts)]
    plant = Plant(scenario)
    plant._gain = 1 + bounds.speed_scale * random.choice([-1, 1, 1], plant._gain.shape)
    whims = np.zeros((6, 4))  # gear, whom to ram (or a wall, if itself), extra turn, share of top speed

    def attack(bodies, params):
        bodies = bodies[:6]
        points = plant.poses[:, 0] + 1j * plant.poses[:, 1]
        bearing = np.angle((points[whims[:, 1].astype(int)] - points) * whims[:, 0] / np.exp(1j * plant.poses[:, 2]))
        allowed = bodies["driven"] & bodies["active"]
        bodies["drive_speed"] = allowed * whims[:, 0] * whims[:, 3] * bodies["max_speed"]
        bodies["drive_turn"] = allowed * np.clip(2 * bearing + whims[:, 2], -1, 1) * bodies["max_turn_rate"]

    monkeypatch.setattr(controller, "drive", attack)
    gap, driven, errors = np.inf, 0.0, np.zeros((hosts, 6, 3))
    for tick in range(int(seconds * scenario.rate)):
        for row in np.flatnonzero((random.random(6) < 0.06) | (tick == 0)):
            whims[row] = (
                random.choice([-1, 1]),
                random.integers(6),
                random.choice([0, 0, -1, 1]),
                random.random() ** 0.3,
            )
            angles = random.uniform(0, 7, hosts)
            errors[:, row, :2] = bounds.position * np.column_stack([np.cos(angles), np.sin(angles)])
            errors[:, row, 2] = bounds.yaw * random.choice([-1, 1], hosts)
        poses, stamps = plant.observe()
        commands = sum(
            fleet.step(plant.now, poses + error, stamps) for fleet, error in zip(fleets, errors, strict=True)
        )
        delivered = np.flatnonzero(random.random(6) > 0.15)
        plant.command(commands[delivered], delivered)
        plant.advance(1 / scenario.rate)
        gap, driven = min(gap, plant.clearance().min()), driven + np.abs(plant.twists[:, 0]).sum() / scenario.rate
    return gap, driven


@pytest.mark.parametrize("hosts", [1, 2, 6])
def test_hostile_commands_make_no_contact(hosts, monkeypatch):
    runs = [hostile_run(seed, monkeypatch, hosts=hosts) for seed in range(100 * hosts, 100 * hosts + 24 // hosts)]
    gaps, distances = np.transpose(runs)
    assert gaps.min() > 0
    assert distances.mean() > 1  # standing still would be safe too


def test_the_same_commands_make_contact_without_the_guard(monkeypatch):
    assert all(hostile_run(seed, monkeypatch, guard=False, seconds=6)[0] <= 0 for seed in range(100, 103))


def test_the_guard_only_lowers_a_command(monkeypatch):
    changes, real = [], controller.guard

    def spy(bodies, *rest):
        before = bodies[["drive_speed", "drive_turn"]].tolist()
        real(bodies, *rest)
        changes.extend(zip(before, bodies[["command_speed", "command_turn"]].tolist(), strict=True))

    monkeypatch.setattr(controller, "guard", spy)
    hostile_run(1, monkeypatch)
    altered = [(asked, sent) for asked, sent in changes if asked != sent]
    assert len(altered) > 50
    for (speed, turn), (sent_speed, sent_turn) in altered:
        assert sent_speed * speed >= 0 and abs(sent_speed) <= abs(speed)
        assert sent_turn == turn or sent_turn == sent_speed == 0


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("yaw", [0.0, 1.5, 3.0])
def test_robots_inside_their_margins_gain_room_and_arrive(yaw, reverse):
    starts = [(0, 0, yaw), (0.345, 0, np.pi - yaw), (0, 1.825, yaw + 1.5)]
    drive = Drive(scene(starts, [(1.5, 0), (-1.5, 0), (1, 1.2)], {"reverse": reverse}, bounds=(-2, -2, 2, 2)))
    assert drive.arrives(45)
    assert drive.gap >= 0.005 - 1e-9


def test_a_robot_never_drives_toward_a_moving_body_that_could_reach_it():
    walker = Body(name="walker", radius=0.25, max_speed=0.4, start=(2.0, 0.0, 0.0))
    drive = Drive(scene([(-2, 0)], [(3, 0)], tracked=(walker,), control=Control(guidance=False)))
    for _ in range(300):
        drive.plant.poses[1, 0] -= 0.4 / 20
        drive.tick()
        if drive.gap <= 0:
            break
    assert drive.gap <= 0  # nothing can keep a robot from being run into
    assert max(command[0, 0] for command in drive.commands) > 0.4
    assert drive.plant.twists[0, 0] <= 0
