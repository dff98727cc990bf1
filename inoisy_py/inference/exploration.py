"""From no guess to the global minimum: scan, descend from every valley, and scan again."""

import math

import numpy as np

from inoisy_py.inference.descent import Descent, Minimum
from inoisy_py.inference.objective import Objective
from inoisy_py.inference.search import Point, Search

_VALLEYS, _FINALISTS, _VIEWS, _MOST_RESCANS = 4, 3, 2, 2
_FIRST_STEPS, _MOST_STEPS = 3, 15
# A minimum that is this far behind in −2 ln(likelihood) will not catch up.
_OUT_OF_THE_RACE = 40.0
# In steps of the scan: minima closer than the first are one, and a node closer than the second to a
# descent's start or end lies in its valley.
_APART, _SAME_VALLEY = 0.7, 1.0


def explore(search: Search, objective: Objective, still: Objective | None = None) -> list[Minimum]:
    """Best first. `still` judges the view of the disk by the mean image alone."""
    views = [n for n, p in enumerate(search.parameters) if p.is_of_the_view]
    anchors = [search.middle]
    if still and views:
        anchors = [point for _, point in search.scan(still, views, search.middle)[:_VIEWS]]
    axes = _scanned_together(search, objective, views if still else [])
    anchors = [search.levelled(objective, point) for point in anchors]
    starts = anchors
    if axes:
        scans = (search.scan(objective, axes, a, objective.is_likelihood) for a in anchors)
        starts = [start for nodes in scans for start in _valleys(search, nodes)]
    minima = polish(search, objective, starts)
    # The first scan was sparse, and had the levels and the other parameters wrong.
    for _ in range(_MOST_RESCANS if axes and objective.is_likelihood else 0):
        best, known = minima[0], [*starts, *(minimum.point for minimum in minima)]
        valleys = _valleys(search, search.scan(objective, axes, best.point))
        fresh = [v for v in valleys if all(search.gap(v, k) > _SAME_VALLEY for k in known)]
        starts += fresh
        if fresh:
            minima = contenders(search, minima + polish(search, objective, fresh, best.score.loss))
        if search.gap(minima[0].point, best.point) <= _APART:
            break
    return minima[:_FINALISTS]


def _scanned_together(search: Search, objective: Objective, settled: list[int]) -> list[int]:
    """As many parameters as can be afforded. Angles go first, since they have several valleys."""
    rest = [n for n in range(len(search.shape)) if n not in settled]
    rest.sort(key=lambda n: not search.parameters[n].periodic)
    while len(rest) > 2 and math.prod(search.shape[n] for n in rest) > objective.affordable_nodes:
        rest.pop()
    return sorted(rest)


def _valleys(search: Search, nodes: list[tuple[float, Point]]) -> list[Point]:
    """A node can misjudge its valley's depth by a good part of the scan's whole range."""
    least = nodes[0][0]
    limit = least + 0.5 * (np.nanmedian(search.surface) - least) + 10
    return [point for loss, point in nodes[:_VALLEYS] if loss <= max(limit, least)]


def polish(
    search: Search, objective: Objective, starts: list[Point], to_beat: float = math.inf
) -> list[Minimum]:
    """Descend from each, and leave off where the rest of the way cannot make up the distance."""
    descend = Descent(search, objective)
    if not objective.is_likelihood:
        return contenders(search, [descend(start, _FIRST_STEPS) for start in starts])
    if len(starts) > 1 or to_beat < math.inf:
        firsts = [descend(start, 1) for start in starts]
        seconds = [descend(first.point, _FIRST_STEPS - 1) for first in firsts]
        to_beat = min(to_beat, *(second.score.loss for second in seconds))
        hopeful = [
            second
            for first, second in zip(firsts, seconds, strict=True)
            if second.score.loss - to_beat
            < _OUT_OF_THE_RACE + 2 * (first.score.loss - second.score.loss)
        ]
        starts = [minimum.point for minimum in contenders(search, hopeful, math.inf)[:_FINALISTS]]
    return contenders(search, [descend(start, _MOST_STEPS) for start in starts])


def contenders(
    search: Search, minima: list[Minimum], within: float = _OUT_OF_THE_RACE
) -> list[Minimum]:
    """Best first, each once, and without those that are too far behind."""
    kept: list[Minimum] = []
    for minimum in sorted(minima, key=lambda minimum: minimum.score.loss):
        close = not kept or minimum.score.loss - kept[0].score.loss < within
        if close and all(search.gap(minimum.point, other.point) > _APART for other in kept):
            kept.append(minimum)
    return kept
