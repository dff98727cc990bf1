"""The loops of a RingModel. A Hermitian matrix is its diagonal and the two bands above it."""

import math

from inoisy_py.compiled.elementary import cos_sin_of_turns
from inoisy_py.compiled.jit import inline, kernel
from inoisy_py.grid import Array

# The rows of the table of coefficients. `LINK` and the steps of τ and χ lead to the next ring.
AREA, LINK, BEND, SQUARE, RATE, RATE_STEP, DELAY_STEP, TURN_STEP, TIME_SQUARED, SOURCE = range(10)
# The edge of a band of frequencies is at least this soft, over its width.
_SOFTNESS = 0.1


@inline
def _outside_the_band(
    detuning: float, step: float, per_band: float, mass: float, links: float
) -> float:
    """The added mass that pins the field at zero, and does so smoothly where the band ends."""
    past = (abs(detuning) * per_band - 1) / math.sqrt((step * per_band) ** 2 + _SOFTNESS**2)
    if past <= -0.5:
        return 0.0
    x = max(0.5 - past, 1e-3)
    inside = x * x * (3 - 2 * x)
    return mass * (1 / math.sqrt(inside) - 1) + links / 2 * (1 / inside - 1)


@inline
def _fill(
    omega: float,
    m: float,
    table: Array,
    time_step: float,
    per_band: float,
    bands: Array,
    shares: Array,
) -> None:
    """Add the equation's matrix to the bands.

    Rings cannot hold more than half a turn of ψ from one to the next: that would pass for a slow
    wave. So it winds no faster, and `shares` lower the response to that of the true wave.
    """
    half, damping = min(abs(omega) * time_step, math.pi) / 2, 0.0
    if half:  # The standard stencil's differences in time. It has nothing beyond its Nyquist.
        beyond = (omega * time_step / (2 * half)) ** 16
        damping = 4 * math.sin(half) ** 4 / time_step**2 * beyond
        omega = math.copysign(math.sin(2 * half) / time_step, omega)
    before = 0.0
    for j in range(len(shares)):
        detuning, link = omega + m * table[RATE, j], table[LINK, j]
        mass = 1 + table[BEND, j] * m * m + table[SQUARE, j] * detuning * detuning
        mass = table[AREA, j] * (mass + damping * table[TIME_SQUARED, j])
        true = omega * table[DELAY_STEP, j] + m * table[TURN_STEP, j]
        turns = min(max(true / (2 * math.pi), -0.5), 0.5)
        cosine, sine = cos_sin_of_turns(turns - math.floor(turns))
        links, before = before + link, link
        shares[j] = (mass + links * (1 - cosine)) / (mass + links * true * true / 2)
        mass += _outside_the_band(detuning, m * table[RATE_STEP, j], per_band, mass, links)
        bands[0, j] += mass + links
        bands[1, j] -= link * complex(cosine, sine)


@inline
def _factorize(bands: Array) -> None:
    """Into Uᴴ P U, with a unit diagonal in U. The first band becomes 1/P."""
    count = bands.shape[1]
    for j in range(count):
        inverse, near, far = 1 / bands[0, j].real, bands[1, j], bands[2, j]
        bands[0, j], bands[1, j], bands[2, j] = inverse, near * inverse, far * inverse
        if j + 1 < count:
            bands[0, j + 1] -= near.conjugate() * bands[1, j]
            bands[1, j + 1] -= near.conjugate() * bands[2, j]
        if j + 2 < count:
            bands[0, j + 2] -= far.conjugate() * bands[2, j]


@kernel
def respond(
    omega: Array,
    m: Array,
    table: Array,
    time_step: float,
    per_band: float,
    excess: Array,
    views: Array,
    gains: Array,
    first: int,
    bands: Array,
    shares: Array,
    out: Array,
) -> None:
    """out = source·M⁻ᵀ gains·views, as (ω, m, ring, sum). M is the equation's matrix plus `excess`.

    The views begin at the ring `first`. `out` has two more rings at each end, which are zero.
    """
    rings, sums = len(shares), out.shape[3]
    for k in range(len(omega)):
        for h in range(len(m)):
            for band in range(3):
                for j in range(rings):
                    bands[band, j] = excess[h, band, j]
            _fill(omega[k], m[h], table, time_step, per_band, bands, shares)
            _factorize(bands)
            u, view = out[k, h], views[k % len(views), h]
            for j in (0, 1, rings + 2, rings + 3):
                for n in range(sums):
                    u[j, n] = 0
            for j in range(rings):
                seen = min(max(j - first, 0), len(view) - 1)
                share = shares[j] * gains[seen] if seen == j - first else 0.0
                near, far = bands[1, max(j - 1, 0)], bands[2, max(j - 2, 0)]
                row, one, two, source = u[j + 2], u[j + 1], u[j], view[seen]
                for n in range(sums):
                    row[n] = share * source[n] - near * one[n] - far * two[n]
            for j in range(rings - 1, -1, -1):
                inverse, near, far = bands[0, j], bands[1, j].conjugate(), bands[2, j].conjugate()
                row, one, two = u[j + 2], u[j + 3], u[j + 4]
                for n in range(sums):
                    row[n] = inverse * row[n] - near * one[n] - far * two[n]
            for j in range(rings):
                row, size = u[j + 2], table[SOURCE, j]
                for n in range(sums):
                    row[n] = complex(size * row[n].real, size * row[n].imag)
