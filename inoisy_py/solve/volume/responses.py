"""A volume's exact statistics, from the operator's responses and with no sampling."""

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.solve.volume.operator import VolumeOperator, batches


def cross_spectra(operator: VolumeOperator, m: int, probes: Array) -> Array:
    """The mean of c[a]·conj(c[b]) as (bin, a, b), where c[a] = Σ probes[a, r, θ]·f(r, θ)."""
    system = operator.system
    window, found = system.window, np.empty((system.frames, len(probes), len(probes)), complex)
    for part, bins in batches(system):
        operator.choose(m, bins)
        gauge, responses = operator.on_the_grid(np.ones(operator.shape)).swapaxes(0, 1), []
        noise = (system.amplitude * system.volume)[..., None] * ~np.isnan(operator.harmonic)
        for probe in probes:
            source = np.zeros(operator.shape, complex)
            source[window] = (probe.T / system.volume[window])[..., None] * gauge.conj()
            responses.append(noise * operator.solve(source))
        products = np.einsum("ajin,bjin->nab", np.conj(responses), responses)
        found[part] = products[: len(found[part])]
    return found
