"""Our own wrappers round two libraries. Both get a route guide, a keep-right bias and a stop on stale poses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
import osqp
import pyrvo
import shapely
from scipy import sparse
from scipy.spatial import cKDTree

from bas_ros.world.scenario import Scenario
from benchmarks.routes import Routes


class Peer(ABC):
    """Steers a point ahead of the axle: the usual way to put a planar law on a differential drive."""

    offset = 0.05  # m from the axle to that point
    margin = 0.05  # m kept beyond the body, for errors
    bias = 0.1  # rad to the right, which breaks symmetry
    dither = 0.02  # rad of noise, likewise
    approach_gain = 1.5  # 1/s
    close_enough = 0.025  # m from the goal
    turn_gain = 1.8  # 1/s
    creep = 0.05  # m/s below which turning fades out
    stale = 0.3  # s

    def __init__(self, scenario: Scenario, routes: Routes) -> None:
        self.routes = routes
        self.reach = np.array([robot.radius for robot in scenario.robots]) + self.offset + self.margin
        self.max_speed = np.array([robot.max_speed for robot in scenario.robots])
        self.max_turn_rate = np.array([robot.max_turn_rate for robot in scenario.robots])
        self.random = np.random.default_rng(0)
        routes.targets(routes.goals)  # so that planning counts as set-up, not as the first tick

    def step(self, now: float, poses: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        if np.isnan(stamps).any():
            return np.zeros((len(poses), 2))
        ahead = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
        left = np.linalg.norm(self.routes.goals - poses[:, :2], axis=1)
        way = (self.routes.targets(poses[:, :2]) - poses[:, :2]) @ (1, 1j)
        speed = np.minimum(self.max_speed, self.approach_gain * left) * (left > self.close_enough)
        wanted = speed * np.exp(1j * (np.angle(way) + self.random.normal(-self.bias, self.dither, len(way))))
        safe = self.avoid(poses[:, :2] + self.offset * ahead, np.column_stack([wanted.real, wanted.imag]))
        local = (safe @ (1, 1j)) * np.exp(-1j * poses[:, 2])
        turn_rate = self.turn_gain * np.angle(local) * np.minimum(1, np.abs(local) / self.creep)
        commands = np.column_stack([local.real, np.clip(turn_rate, -self.max_turn_rate, self.max_turn_rate)])
        return commands * (now - stamps < self.stale)[:, None]

    @abstractmethod
    def avoid(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """(N, 2) velocities for `points` (N, 2), as near `wanted` (N, 2) as is safe."""


class Orca(Peer):
    """Optimal reciprocal collision avoidance, by the RVO2 library (C++) through `pyrvo`."""

    sight = 2.5  # m
    neighbours = 10
    horizons = (1.5, 0.7)  # s, for robots and for walls

    def __init__(self, scenario: Scenario, routes: Routes) -> None:
        super().__init__(scenario, routes)
        self.rvo = pyrvo.RVOSimulator()
        self.rvo.set_time_step(1 / scenario.rate)
        for robot, reach in zip(scenario.robots, self.reach, strict=True):
            self.rvo.add_agent(robot.start[:2], self.sight, self.neighbours, *self.horizons, reach, robot.max_speed)
        for ring in scenario.walls.rings:
            self.rvo.add_obstacle([tuple(point) for point in ring[:0:-1]])
        self.rvo.process_obstacles()

    def avoid(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        for row, (point, velocity) in enumerate(zip(points.tolist(), wanted.tolist(), strict=True)):
            self.rvo.set_agent_position(row, point)
            self.rvo.set_agent_pref_velocity(row, velocity)
        self.rvo.do_step()
        return np.array([(v.x, v.y) for v in map(self.rvo.get_agent_velocity, range(len(points)))])


class BarrierQp(Peer):
    """One control-barrier-function QP for the fleet, over near pairs only, solved by OSQP."""

    gain = 1.5  # 1/s at which a gap may close
    sight = 0.6  # m beyond each body
    deepest = 0.01  # m of overlap that the QP is asked to undo; more would make it infeasible

    def __init__(self, scenario: Scenario, routes: Routes) -> None:
        super().__init__(scenario, routes)
        self.walls = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in scenario.walls.rings])
        self.wall_index = shapely.STRtree(shapely.linestrings(self.walls))

    def avoid(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        barriers, gaps = self._constraints(points)
        identity = sparse.identity(wanted.size, format="csc")
        top = np.repeat(self.max_speed, 2)
        solver = osqp.OSQP(algebra="builtin")
        solver.setup(
            identity,
            -wanted.ravel(),
            sparse.vstack([barriers, identity], format="csc"),
            np.concatenate([-self.gain * np.maximum(gaps, -self.deepest), -top]),
            np.concatenate([np.full(len(gaps), np.inf), top]),
            verbose=False,
        )
        result = solver.solve(raise_error=False)
        return result.x.reshape(-1, 2) if result.info.status == "solved" else np.zeros_like(wanted)

    def _constraints(self, points: np.ndarray) -> tuple[sparse.csc_matrix, np.ndarray]:
        """For each near pair and near wall, the gap's rate as a row over all velocities, and the gap."""
        sight = self.reach.max() + self.sight
        i, j = cKDTree(points).query_pairs(2 * sight, output_type="ndarray").T
        k, wall = self.wall_index.query(shapely.points(points), "dwithin", sight)
        first = self.walls[wall, 0]
        along = self.walls[wall, 1] - self.walls[wall, 0]
        share = np.clip(((points[k] - first) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        away = np.concatenate([points[i] - points[j], points[k] - first - share[:, None] * along])
        distances = np.linalg.norm(away, axis=1)
        gaps = distances - np.concatenate([self.reach[i] + self.reach[j], self.reach[k]])
        normals = away / distances[:, None]
        rows = np.repeat(np.concatenate([np.arange(len(gaps)), np.arange(len(i))]), 2)
        columns = (2 * np.concatenate([i, k, j])[:, None] + (0, 1)).ravel()
        values = np.concatenate([normals, -normals[: len(i)]]).ravel()
        return sparse.csc_matrix((values, (rows, columns)), shape=(len(gaps), points.size)), gaps


class QpFilter(BarrierQp):
    """The usual safety filter on users' own commands: the point ahead of the axle moves as nearly as asked."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, Routes(replace(scenario, obstacles=(), map=None)))  # it follows no routes
        self.rows = {robot.name: row for row, robot in enumerate(scenario.robots)}
        self.asked = np.zeros((len(self.rows), 2))

    def set_velocity(self, name: str, speed: float, turn_rate: float) -> None:
        self.asked[self.rows[name]] = speed, turn_rate

    def step(self, now: float, poses: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        if np.isnan(stamps).any():
            return np.zeros_like(self.asked)
        ahead = np.exp(1j * poses[:, 2])
        wanted = self.asked @ (1, 1j * self.offset) * ahead
        points = poses[:, :2] + self.offset * np.column_stack([ahead.real, ahead.imag])
        safe = self.avoid(points, np.column_stack([wanted.real, wanted.imag])) @ (1, 1j) / ahead
        return np.column_stack([safe.real, safe.imag / self.offset]) * (now - stamps < self.stale)[:, None]
