"""Seeded occupancy maps, with the ragged walls that a laser scan leaves."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bas_ros.world.occupancy import OccupancyMap

Random = np.random.Generator
RAGGED = 0.1  # share of the free cells along a wall that a scan marks as occupied
TILE = 0.66  # m: a gap of one tile takes one robot at a time


def arena(random: Random) -> OccupancyMap:
    """A hexagon 5 m across with nine pillars, at an angle to the axes."""
    cell = 0.05
    points = np.add.outer(1j * np.arange(-3, 3, cell), np.arange(-3, 3, cell))
    free = np.all([(points * np.exp(1j * np.pi * side / 3)).real < 2.5 for side in range(6)], axis=0)
    for pillar in np.add.outer([-1.2, 0, 1.2], [-1.2j, 0, 1.2j]).ravel():
        free &= np.abs(points - pillar) > 0.15
    return OccupancyMap(_ragged(free, random), cell, (-3.0, -3.0, random.uniform(-np.pi, np.pi)))


def depot(random: Random, width: float = 26.0, height: float = 14.0, cell: float = 0.05) -> OccupancyMap:
    """Rows of racks with aisles about 1.5 m wide, and a pallet in place of one rack in four."""
    free = np.zeros((round(height / cell), round(width / cell)), bool)
    free[2:-2, 2:-2] = True
    for x in np.arange(3, width - 6, 5.6):
        for y in np.arange(1.8, height - 2, 2.4):
            length = 1.0 if random.random() < 0.25 else 4.0
            left = x + random.uniform(0, 4.0 - length)
            bottom = y + random.uniform(-0.1, 0.1)
            x0, y0, x1, y1 = np.rint(np.array([left, bottom, left + length, bottom + 0.9]) / cell).astype(int)
            free[y0:y1, x0:x1] = False
    return OccupancyMap(_ragged(free, random), cell, (0.0, 0.0, 0.0))


def warehouse(random: Random) -> OccupancyMap:
    """The depot at 50 m by 30 m and 3 cm a cell."""
    return depot(random, 50.0, 30.0, 0.03)


def rooms(random: Random, across: int = 6) -> OccupancyMap:
    """Rooms of three tiles by three, most of them joined to each neighbour by a one-lane door."""
    inside = np.arange(4 * across + 1) % 4 > 0
    free = np.outer(inside, inside)
    for tiles in (free, free.T):
        for wall in range(4, 4 * across, 4):
            for corner in range(0, 4 * across, 4):
                tiles[wall, corner + random.integers(1, 4)] = random.random() < 0.85
    return OccupancyMap(free, TILE, (0.0, 0.0, 0.0))


def _ragged(free: np.ndarray, random: Random) -> np.ndarray:
    along_wall = free & ~ndimage.binary_erosion(free)
    return free & ~(along_wall & (random.random(free.shape) < RAGGED))
