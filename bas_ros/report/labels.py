"""Names beside points on matplotlib axes, placed so that they cover neither each other nor any body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from bas_ros.report import style
from bas_ros.world.shapes import Point

_GAP = 2.0  # pixels between a label and what it names
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8))  # in order of choice


@dataclass(frozen=True)
class Label:
    text: str
    point: Point
    radius: float  # m, of what is named
    colour: str = style.OUTLINE


def draw_labels(axes: Axes, labels: Sequence[Label]) -> None:
    """Draw, in order, each label for which there is room. The figure's layout must be final."""
    marks = [_mark(axes, label) for label in labels]
    taken = list(marks)
    halo = [patheffects.withStroke(linewidth=2, foreground=style.FLOOR)]
    for label, mark in zip(labels, marks, strict=True):
        text = axes.text(*label.point, label.text, ha="center", va="center", size=8, zorder=6, parse_math=False)
        text.set(color=label.colour, path_effects=halo, in_layout=False)
        centred = text.get_window_extent()
        across = (centred.width + mark.width) / 2 + _GAP
        up = (centred.height + mark.height) / 2 + _GAP
        boxes = (centred.translated(right * across, above * up) for right, above in _SIDES)
        free = (box for box in boxes if axes.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(taken))
        if (box := next(free, None)) is None:
            text.remove()
        else:
            text.set_position(tuple(axes.transData.inverted().transform((box.p0 + box.p1) / 2)))
            taken.append(box)


def _mark(axes: Axes, label: Label) -> Bbox:
    """The pixels of the square round what is named."""
    x, y = label.point
    half = label.radius
    return Bbox(axes.transData.transform([(x - half, y - half), (x + half, y + half)]))
