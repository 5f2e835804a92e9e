"""Floors, and ways to make a tracker lie on them."""

import numpy as np

from support.fleet import scene

HALL = {"bounds": (-3, -2, 3, 2)}
# r1 must pass wherever r0 stops.
IN_LINE = scene([(-1, 1.2), (-2.4, 1.2)], [(2.4, 1.2), (1.2, 1.2)], bounds=(-3, -2, 3, 2.5))
ALONE = scene([(-1, 1.2)], [(1.5, 1.2)], **HALL)


def wrong(change, begin=2.0, end=np.inf):
    """A lie about r0: `change(pose, first, t)` gets its pose, its pose as the lie began, and the s since then."""
    first = []

    def lie(poses, drive):
        if begin <= drive.plant.now < end and np.isfinite(poses[0]).all():
            first.append(poses[0].copy())
            poses[0] = change(poses[0], first[0], drive.plant.now - begin)
        return poses

    return lie


def swapped(poses, drive):
    return poses[::-1] if drive.plant.now > 2 else poses


def carry(drive, pose, row=0):
    drive.plant.poses = drive.plant.poses.copy()
    drive.plant.poses[row] = pose
    drive.plant.twists[row] = 0


def driven_since(drive, seconds, row=0):
    """The m that a robot has truly driven since that time."""
    places = np.array(drive.poses)[round(seconds * drive.scenario.rate) :, row, :2]
    return np.linalg.norm(np.diff(places, axis=0), axis=1).sum()
