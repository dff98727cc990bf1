"""Whether the data scatter as the model says."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from inoisy_py.grid import Array
from inoisy_py.inference.objective import Groupings

_FEWEST_IN_A_GROUP = 12


@dataclass(frozen=True)
class Goodness:
    """`misfit` is the rms of ln(power seen / power expected) over groups of the data, beyond what
    chance gives. `chance` is that of a scatter as large as was seen, if the model is right.
    """

    misfit: float
    chance: float


def goodness_of(squares: Array, groupings: Groupings) -> Goodness:
    """The worst of the groupings counts."""
    found = []
    for group in groupings.cells:
        counts, sums = np.bincount(group), np.bincount(group, squares)
        if (large := counts >= _FEWEST_IN_A_GROUP).sum() < 2:
            continue
        counts, ratios = counts[large], np.maximum(sums[large] / counts[large], 1e-12)
        # The likelihood ratio of a free variance in each group; to second order it is (ln ratio)².
        deviance = 2 * counts @ (ratios - 1 - np.log(ratios))
        excess = max(deviance - groupings.variance * len(counts), 0) / counts.sum()
        found.append((math.sqrt(excess), chi2.sf(deviance / groupings.variance, len(counts))))
    misfits, chances = zip(*found or [(0.0, 1.0)], strict=True)
    return Goodness(max(misfits), float(min(len(chances) * min(chances), 1)))
