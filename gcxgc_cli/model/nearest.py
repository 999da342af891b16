"""Exact nearest neighbours, which save over a tenth of the main job against scipy.spatial."""

import numpy as np

from gcxgc_cli.model.arrays import Array, ranges

_POINTS_IN_A_CELL = 3


class Neighbours:
    """Points sorted into square cells, column by column."""

    def __init__(self, points: Array) -> None:
        self._corner, sides = points.min(axis=0), np.ptp(points, axis=0)
        share = _POINTS_IN_A_CELL / len(points)
        self._cell = float(max(np.sqrt(sides.prod() * share), sides.max() * share)) or 1.0
        self._shape = (sides // self._cell).astype(np.int64) + 1
        cells = self._cells_of(points) @ [self._shape[1], 1]
        self._order = np.argsort(cells, kind="stable")
        self._x, self._y = np.ascontiguousarray(points[self._order].T, dtype=np.float64)
        self._before = np.searchsorted(cells[self._order], np.arange(self._shape.prod() + 1))

    def nearest(self, places: Array, count: int) -> tuple[Array, Array]:
        """The distances and indices of each place's `count` nearest points, or of all there are.

        A tie goes to the lower index.
        """
        count = min(count, len(self._order))
        squares = np.empty((len(places), count))
        indices = np.empty((len(places), count), dtype=np.int64)
        todo, reach = np.arange(len(places)), 1
        while len(todo):
            squares[todo], indices[todo] = self._within(places[todo], count, reach)
            if reach >= self._shape.max():
                break
            # A point in a cell further out is at least this far away.
            todo, reach = todo[squares[todo, -1] >= (reach * self._cell) ** 2], 3 * reach
        return np.sqrt(squares), indices

    def _cells_of(self, places: Array) -> Array:
        cells = np.clip((places - self._corner) // self._cell, 0, self._shape - 1)
        return np.asarray(cells, dtype=np.int64)

    def _within(self, places: Array, count: int, reach: int) -> tuple[Array, Array]:
        (columns, rows), (x, y) = self._shape, self._cells_of(places).T[..., None]
        x = x + np.arange(-min(reach, columns), min(reach, columns) + 1)
        base = x.clip(0, columns - 1) * rows
        starts = self._before[base + np.maximum(y - reach, 0)]
        lengths = (self._before[base + np.minimum(y + reach + 1, rows)] - starts) * (
            base == x * rows
        )
        # Every place needs a candidate; one too far away only sends it to the next round.
        lengths[:, 0] += (empty := lengths.sum(axis=1) == 0)
        starts[empty, 0] = 0
        at, sizes = ranges(starts.ravel(), lengths.ravel()), lengths.sum(axis=1)
        square = (self._x[at] - np.repeat(places[:, 0], sizes)) ** 2
        square += (self._y[at] - np.repeat(places[:, 1], sizes)) ** 2
        index, firsts = self._order[at], np.cumsum(sizes) - sizes

        squares, indices = [], []
        for _ in range(count):
            squares.append(np.minimum.reduceat(square, firsts))
            tied = np.where(square == np.repeat(squares[-1], sizes), index, len(self._order) - 1)
            indices.append(np.minimum.reduceat(tied, firsts))
            square[index == np.repeat(indices[-1], sizes)] = np.inf
        return np.transpose(squares), np.transpose(indices)
