"""How far each beam of a lidar goes. Points are complex numbers in the sensor's frame, in m."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.world.angles import wrap

_GRAZE = 1e-9  # rad added to each side of an edge, so that no beam slips between two that meet


def cast(angles: np.ndarray, edges: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """(K,) m to the first of the (M, 2) `edges` or of the discs, or inf, along `angles`, which rise within one turn.

    Each shape is tested only against the beams that it spans, so a detailed map costs little.
    """
    rays = np.exp(1j * angles)
    ranges = np.full(len(angles), np.inf)

    bearings = np.angle(edges)
    sweep = wrap(bearings[:, 1] - bearings[:, 0])
    edge, beam = _beams_within(angles, bearings[:, 0] + sweep / 2, np.abs(sweep) / 2 + _GRAZE)
    start = edges[edge, 0] * rays[beam].conj()  # turned so that the beam runs along +x
    end = edges[edge, 1] * rays[beam].conj()
    across = start.imag - end.imag
    share = np.divide(start.imag, across, out=np.zeros(len(edge)), where=across != 0).clip(0, 1)
    np.minimum.at(ranges, beam, np.abs(start + share * (end - start)))

    distance = np.abs(centres)
    if (distance <= radii).any():
        return np.zeros(len(angles))
    disc, beam = _beams_within(angles, np.angle(centres), np.arcsin(radii / distance))
    centre = centres[disc] * rays[beam].conj()
    np.minimum.at(ranges, beam, centre.real - np.sqrt(np.maximum(radii[disc] ** 2 - centre.imag**2, 0)))
    return ranges


def _beams_within(angles: np.ndarray, middles: np.ndarray, half_spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of a shape and of a beam, for every beam that lies within a shape's span of bearings."""
    twice = np.concatenate([angles, angles + math.tau])
    lowest = angles[0] + (middles - half_spans - angles[0]) % math.tau
    first = np.searchsorted(twice, lowest)
    counts = np.searchsorted(twice, lowest + 2 * half_spans, side="right") - first
    shape = np.repeat(np.arange(len(middles)), counts)
    place = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return shape, (first[shape] + place) % len(angles)
