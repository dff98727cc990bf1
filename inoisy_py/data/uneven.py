"""Frames at uneven times, as frames at even ones."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inoisy_py.data.stack import Stack
from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.progress import log

# Times that are off an even grid by less than this share of its step are even.
_EVEN = 0.01
_MOST_NEW_FRAMES_EACH = 16


@dataclass(frozen=True)
class Timed:
    """`blending` is empty if the frames are the old ones. Otherwise `unblended` is the longest even
    run of such frames, and `blended_from` has the old times as fractional frame numbers.
    """

    times: Array
    planes: dict[str, Any]
    blending: dict[str, Any] = field(default_factory=dict)


def evenly_timed(times: Array, stacks: Mapping[str, Any], name: str) -> Timed:
    """Even times, and the frames at them: the same ones, or blends of neighbours."""
    count = len(stacks["I"])
    if times.shape != (count,) or not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError(f"{name} needs one time for each of its {count} frames, in rising order")
    # The inner ones, where there are enough: an export's first and last are a hair out.
    inner = slice(1, -1) if count > 3 else slice(None)
    even = np.polyval(np.polyfit(np.arange(count)[inner], times[inner], 1), np.arange(count))
    if np.abs(times - even).max() < _EVEN * (even[1] - even[0]):
        return Timed(even, dict(stacks))
    span, gaps = times[-1] - times[0], np.diff(times)
    even = np.linspace(
        times[0], times[-1], min(round(span / gaps.min()), _MOST_NEW_FRAMES_EACH * count) + 1
    )
    log.warning(
        "the frames of %s are from %.3g to %.3g apart, so they are blended linearly into %d even "
        "ones, %.3g apart; what happens faster than the gaps is lost",
        *(name, gaps.min(), gaps.max(), len(even), even[1] - even[0]),
    )
    places = np.round(np.interp(even, times, np.arange(count)), 6)
    planes = {stokes: _blended(frames, places) for stokes, frames in stacks.items()}
    run, old = _longest_run(places), ((times - even[0]) / (even[1] - even[0])).round(3).tolist()
    return Timed(
        even, planes, {"unblended": f"{run.start}:{run.stop}:{run.step}", "blended_from": old}
    )


def _blended(frames: Any, places: Array) -> Stack:
    def frame(k: int) -> Array:
        before, share = divmod(places[k], 1)
        values = np.asarray(frames[int(before)], float)
        return values + share * (frames[int(before) + 1] - values) if share else values

    return Stack((len(places), *frames.shape[1:]), float, frame)


def _longest_run(places: Array) -> range:
    kept = np.flatnonzero(np.abs(places - np.rint(places)) < _EVEN)
    gaps = np.diff(kept)
    ends = [0, *(np.flatnonzero(np.diff(gaps)) + 1), len(gaps)]
    first, last = max(itertools.pairwise(ends), key=lambda pair: pair[1] - pair[0])
    return range(kept[first], kept[last] + 1, gaps[first])
