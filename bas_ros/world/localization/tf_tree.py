"""The latest transforms of one TF topic and its static twin."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from bas_ros.world.localization import frames
from bas_ros.world.localization.frames import IDENTITY, InvalidPose, Pose3D

GLOBAL_TF = "/tf"

_MOST_POSTDATING = 3.0  # s; AMCL dates its transform ahead by its `transform_tolerance`, usually 1 s


@dataclass(frozen=True)
class _Link:
    parent: str
    spatial: Pose3D
    stamp: float  # s; inf for a static link, which never ages


@dataclass(frozen=True)
class Chain:
    """Where one frame lies in another.

    A link to an odometry frame is a localiser's correction. It changes slowly, and AMCL dates it ahead on purpose,
    so it says nothing of when the pose was measured.
    """

    spatial: Pose3D
    frames: tuple[str, ...]  # from the inner frame to the outer
    stamp: float  # s, of the oldest link that is not a correction; inf if all are static
    corrected_at: float  # s, of the oldest correction; inf if there is none


class TransformTree:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child

    def add(self, message: Any, static: bool = False, now: float = math.inf) -> None:
        """Take a TFMessage. Like tf2, this drops a transform that is invalid.

        Of two for the same frame the newer stays, unless it lies so far after `now` that its clock was wrong.
        """
        for each in message.transforms:
            parent = frames.frame_name(each.header.frame_id)
            child = frames.frame_name(each.child_frame_id)
            try:
                spatial = frames.normalise(frames.spatial_of(each.transform.translation, each.transform.rotation))
            except InvalidPose:
                continue
            stamp = math.inf if static else frames.seconds_of(each.header.stamp)
            held = self._links.get(child)
            is_overtaken = held and stamp < held.stamp < now + _MOST_POSTDATING
            if parent and child and parent != child and not is_overtaken:
                self._links[child] = _Link(parent, spatial, stamp)

    def forget(self) -> None:
        """Drop all but the static links, which are not sent again."""
        self._links = {child: link for child, link in self._links.items() if link.stamp == math.inf}

    def root(self, frame: str) -> str:
        return self._ancestry(frame)[-1]

    def look_up(self, outer: str, inner: str) -> Chain | None:
        """Where `inner` lies in `outer`, by the latest of each link; None if nothing joins them."""
        up = self._ancestry(inner)
        down = self._ancestry(outer)
        fork = next((frame for frame in up if frame in down), None)
        if fork is None:
            return None
        up = up[: up.index(fork)]
        down = down[: down.index(fork)]
        stamps: dict[bool, list[float]] = {False: [math.inf], True: [math.inf]}
        for child in (*up, *down):
            stamps[frames.is_odometry_frame(child)].append(self._links[child].stamp)
        spatial = frames.compose_spatial(frames.invert_spatial(self._along(down)), self._along(up))
        return Chain(spatial, (*up, fork, *reversed(down)), min(stamps[False]), min(stamps[True]))

    def _ancestry(self, frame: str) -> list[str]:
        line = [frame]
        while (link := self._links.get(line[-1])) and link.parent not in line:
            line.append(link.parent)
        return line

    def _along(self, children: list[str]) -> Pose3D:
        spatial = IDENTITY
        for child in children:
            spatial = frames.compose_spatial(self._links[child].spatial, spatial)
        return spatial
