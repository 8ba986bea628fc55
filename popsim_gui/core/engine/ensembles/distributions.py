"""The distributions of many quantities over any number of runs, in a fixed amount of memory.

The first runs are kept whole. Each later value is only counted, in the gap between the kept values
where it falls, so a quantile is exact up to that many runs and right to one gap beyond.
"""

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.ensembles.kernels.moments import FIGURES, describe
from popsim_gui.core.engine.ensembles.kernels.ranks import count_among

# 24 bytes each, so 72 MB at the most.
_KEPT_NUMBERS = 3_000_000
_MOST_KEPT, _FEWEST_KEPT = 2000, 100
MOST_QUANTITIES = _KEPT_NUMBERS // _FEWEST_KEPT
# So many numbers stay in the cache while their columns are turned into rows and sorted.
_SORTED_TOGETHER = 2**15


class Distributions:
    def __init__(self, grain: Floats, runs: int) -> None:
        """`grain` has, for each quantity, the step between its possible values, or 0."""
        self._grain, self.count = grain, 0
        self._kept = np.empty((min(runs, _MOST_KEPT, _KEPT_NUMBERS // len(grain)), len(grain)))
        self._edges: Floats | None = None
        self._counts: NDArray[np.int32] = np.zeros((0, 0), np.int32)
        self._sums, self.mean, self.sd = np.zeros((3, len(grain)))
        self.zeros = np.zeros(len(grain), np.int64)
        self._least, self._most = np.full(len(grain), np.inf), np.full(len(grain), -np.inf)

    @property
    def kept(self) -> Floats:
        """A row for each of the first runs. Later runs leave it as it is."""
        return self._kept[: self.count]

    def add(self, values: Floats) -> None:
        """A row for each further run."""
        room = max(0, len(self._kept) - self.count)
        self._kept[self.count : self.count + len(values)] = values[:room]
        if len(values) > room:
            if self._edges is None:
                self._edges = np.sort(np.ascontiguousarray(self._kept.T))
                self._counts = np.zeros((len(self._edges), 2 * len(self._kept) + 1), np.int32)
                count_among(self._edges, self._kept, self._counts)
            count_among(self._edges, values[room:], self._counts)
        describe(values, figures := np.empty((FIGURES, len(self._grain))))
        least, most, zeros, sums, centre, spread = figures
        self._least, self._most = np.minimum(self._least, least), np.maximum(self._most, most)
        self.zeros = self.zeros + zeros.astype(np.int64)
        self._pool(len(values), sums, centre, spread)

    @np.errstate(all="ignore")
    def _pool(self, added: int, sums: Floats, centre: Floats, spread: Floats) -> None:
        """Chan's rule for the moments of two samples together, in a form where no square of a
        very large or very small value is taken."""
        before, shift = self.count, centre - self.mean
        self.count = total = before + added
        root = np.hypot(self.sd * np.sqrt(max(before - 1, 0)), spread)
        self.sd = np.hypot(root, shift * np.sqrt(before * added / total)) / np.sqrt(
            max(total - 1, 1)
        )
        # A sum of counts is exact.
        self._sums = self._sums + sums
        self.mean = np.clip(self._sums / total, self._least, self._most)

    @np.errstate(all="ignore")
    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share. Between two ranks it is on the line between them."""
        ranks = shares * (self.count - 1)
        both = np.concatenate((np.floor(ranks), np.ceil(ranks))).astype(np.int64)
        low, high = np.split(self._ranked(both), 2)
        return low + (ranks - np.floor(ranks))[:, None] * (high - low)

    def _ranked(self, ranks: NDArray[np.int64]) -> Floats:
        if self._edges is None:
            return _ranked_columns(self.kept, ranks)
        totals, rows = self._counts.cumsum(axis=1, dtype=np.int32), []
        cells, last = np.arange(len(totals)), self._edges.shape[1] - 1
        for rank in ranks:
            place = np.count_nonzero(totals <= rank, axis=1)
            edge, inside = place // 2, self._counts[cells, place]
            low = np.where(edge > 0, self._edges[cells, edge - 1], self._least)
            high = np.where(edge <= last, self._edges[cells, np.minimum(edge, last)], self._most)
            value = low + (high - low) * (rank - totals[cells, place] + inside + 1) / (inside + 1)
            whole = np.round(value / self._grain) / np.round(1 / self._grain, 9)
            rows.append(np.where(place % 2, high, np.where(self._grain > 0, whole, value)))
        return np.array(rows)


def _ranked_columns(values: Floats, ranks: NDArray[np.int64]) -> Floats:
    result, step = np.empty((len(ranks), values.shape[1])), _SORTED_TOGETHER // len(values)
    for first in range(0, values.shape[1], step):
        rows: np.ndarray = values[:, first : first + step].T.copy()
        # Counts are exact in single precision, which is twice as quick to sort.
        rows = narrow if np.array_equal(narrow := rows.astype(np.float32), rows) else rows
        rows.sort()
        result[:, first : first + step] = rows[:, ranks].T
    return result
