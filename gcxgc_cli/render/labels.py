"""Labels that touch neither each other nor another point, so that none can be misread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from gcxgc_cli.model import Array
from gcxgc_cli.render.figure import plain

_POINTS = 8
# In units of the font's size: a character's width, with room to spare, and a line's height.
_CHARACTER, _LINE = 0.66, 1.25
# In the same units. Two numbers that are closer than this read as one.
_APART = 1.0
# In pixels: how far from its point a label is tried, and the room around each point.
_DISTANCES, _CLEAR = (6, 16), 4
_DIRECTIONS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


def label_points(
    plot: Any,
    times: Array,
    texts: Sequence[str],
    colour: str,
    halo: str,
    covered: Sequence[Array] = (),
) -> int:
    """Earlier ones come first, and a point without a text is only kept clear.

    `covered` are boxes in pixels to stay out of. Returns how many texts found no room.
    """
    points, frame = plot.transData.transform(times), plot.get_window_extent().extents
    font = _POINTS * plot.figure.dpi / 72
    seen = np.flatnonzero(((points > frame[:2]) & (points < frame[2:])).all(axis=1))
    taken, left_out = (
        np.vstack([np.hstack([points[seen] - _CLEAR, points[seen] + _CLEAR]), *covered]),
        0,
    )
    directions = np.array([direction for _ in _DISTANCES for direction in _DIRECTIONS])
    offsets = directions * np.repeat(_DISTANCES, len(_DIRECTIONS))[:, None]
    for row in (row for row in seen.tolist() if texts[row]):
        text = _one_line(texts[row])
        size = font * np.array([_CHARACTER * len(text), _LINE])
        low = points[row] + offsets + size * (directions - 1) / 2
        boxes = np.hstack([low, low + size])
        near = taken[
            (taken[:, :2] < boxes[:, 2:].max(axis=0)).all(axis=1)
            & (taken[:, 2:] > low.min(axis=0)).all(axis=1)
        ]
        meets = ((boxes[:, None, :2] < near[:, 2:]) & (boxes[:, None, 2:] > near[:, :2])).all(
            axis=2
        )
        free = (
            ~meets.any(axis=1)
            & (low > frame[:2]).all(axis=1)
            & (low + size < frame[2:]).all(axis=1)
        )
        if not free.any():
            left_out += 1
            continue
        best = int(free.argmax())
        end = points[row] + offsets[best]
        line = np.append(np.minimum(points[row], end), np.maximum(points[row], end))
        taken = np.vstack([taken, boxes[best] + font * _APART * np.array([-1, 0, 1, 0]), line])
        place = plot.transData.inverted().transform(end)
        plot.plot(
            *np.transpose([times[row], place]),
            color=colour,
            linewidth=0.6,
            scalex=False,
            scaley=False,
        )
        write_label(plot, place, text, colour, halo, directions[best])
    return left_out


def write_label(
    plot: Any, place: Any, text: str, colour: str, halo: str, direction: Any = (0, 0)
) -> Any:
    """It reaches from the `place` in that direction."""
    return plot.text(
        *place,
        _one_line(text),
        ha=("right", "center", "left")[direction[0] + 1],
        va=("top", "center", "bottom")[direction[1] + 1],
        color=colour,
        fontsize=_POINTS,
        path_effects=[withStroke(linewidth=2, foreground=halo)],
        parse_math=False,
    )


def _one_line(text: str) -> str:
    return " ".join(plain(text).split())
