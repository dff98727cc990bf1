"""The torus and the jet of inoisy+ (Cárdenas-Avendaño, Rubiera-Garcia & Vincent, arXiv 2607.16576).

ρ = r sin θ and z = r cos θ. docs/volumes.md has the formulas.
"""

import numpy as np
from scipy.special import expit

from inoisy_py.config.models import Jet, Thick, Torus, TorusAndJet
from inoisy_py.grid import Array
from inoisy_py.models.spacetime import BlackHole
from inoisy_py.models.volume.motion import FASTEST, outside, slowed, to_coordinates, to_local
from inoisy_py.models.volume.tensor import VolumeTensor, from_axes, vectors

# δ, by which the orbits are slower than Kepler's.
_SOFTENING = 3.0
# Nearer to the axis than this the angular momentum fades, or the gas would circle it at c.
_AXIS = 0.5
# In the longest correlation length.
_ROUNDED_WITHIN = 1.2
_PERIODS = 1.0, 1000.0


def log_envelope(model: Thick, r: Array, theta: Array) -> Array:
    if isinstance(model, TorusAndJet):
        return np.logaddexp(*_log_parts(model, r, theta))
    if isinstance(model, Torus):
        return -np.sum(np.square(_in_the_torus(model, r, theta)), axis=0) / 2
    width = model.width + model.opening * np.abs(r * np.cos(theta))
    return -np.square(r * np.sin(theta) / width) / 2


def _log_parts(model: TorusAndJet, r: Array, theta: Array) -> tuple[Array, Array]:
    jet = log_envelope(model.jet, r, theta) + np.log(model.jet_brightness)
    return log_envelope(model.torus, r, theta), jet


def _in_the_torus(torus: Torus, r: Array, theta: Array) -> tuple[Array, Array]:
    return (r * np.sin(theta) - torus.radius) / torus.width, r * np.cos(theta) / torus.height


def torus_tensor(
    torus: Torus, hole: BlackHole, edge: float, r: Array, theta: Array
) -> VolumeTensor:
    held = outside(r, edge)
    velocity = to_coordinates(hole, held, theta, _orbiting(torus, hole, held, theta))
    rate = np.abs(velocity[..., 2]) / (held * np.sin(theta))
    u, v = _in_the_torus(torus, r, theta)
    # The normal's angle from e_r, towards e_θ.
    tilt = np.pi / 2 - theta - np.arctan2(torus.width * v, torus.height * u)
    normal = vectors(np.cos(tilt), np.sin(tilt), 0.0)
    around = vectors(np.sin(tilt), -np.cos(tilt), 0.0)
    axes = *_pitched(vectors(0.0, 0.0, 1.0), around, np.radians(torus.pitch_angle)), normal
    period, spatial = (
        np.clip(2 * np.pi / rate, *_PERIODS),
        from_axes(torus.correlation_lengths, axes),
    )
    period, spatial = _rounded(torus, r * np.sin(theta), period, spatial)
    time = torus.correlation_orbits * period
    return VolumeTensor.on(r.shape, time, velocity * (r / held)[..., None], spatial)


def _rounded(torus: Torus, rho: Array, period: Array, spatial: Array) -> tuple[Array, Array]:
    """Isotropic at the axis, and with a finite period there.

    Arcs longer than their circles, or gas that hardly turns, would pile up variance in a line.
    """
    along, *across = torus.correlation_lengths
    reach = min(_ROUNDED_WITHIN * along, torus.radius / 2)
    share = np.square(np.maximum(1 - np.square(rho / reach), 0))
    period = 1 / ((1 - share) / period + share / (2 * np.pi * reach**1.5))
    share = share[..., None, None]
    return period, (1 - share) * spatial + share * np.prod(across) * np.eye(3)


def _orbiting(torus: Torus, hole: BlackHole, r: Array, theta: Array) -> Array:
    """The local velocity."""
    a, rho, frame = hole.spin, r * np.sin(theta), hole.frame(r, theta)
    root = np.sqrt(rho)
    # The floor acts only against the spin, near the axis.
    ell = (rho * root - 2 * a + a * a / root) / np.maximum(rho - 2 + _SOFTENING + a / root, 1)
    ell *= -np.expm1(-np.square(rho / _AXIS))
    turning = np.clip(ell * frame.lapse / (frame.girth * (1 - frame.drag * ell)), -FASTEST, FASTEST)
    fall = np.sqrt(np.maximum(2 * hole.mass(r) * r, 0) * (r * r + a * a)) / frame.sigma
    momentum = -torus.infall * fall * np.sqrt(frame.sigma / frame.delta)
    return slowed(vectors(momentum * np.sqrt((1 - turning**2) / (1 + momentum**2)), 0.0, turning))


def _pitched(first: Array, second: Array, angle: Array) -> tuple[Array, Array]:
    """Both, turned from the first towards the second."""
    cos, sin = np.cos(angle)[..., None], np.sin(angle)[..., None]
    return cos * first + sin * second, cos * second - sin * first


def jet_tensor(jet: Jet, hole: BlackHole, edge: float, r: Array, theta: Array) -> VolumeTensor:
    held = outside(r, edge)
    # Near the hole its speed would exceed light's.
    local = slowed(to_local(hole, held, theta, vectors(jet.speed, 0.0, 0.0)), (1 + jet.speed) / 2)
    velocity = to_coordinates(hole, held, theta, local) * (r / held)[..., None]
    pitch = np.radians(jet.pitch_angle) * -np.expm1(-np.square(r * np.sin(theta) / 2))
    along, across = _pitched(vectors(1.0, 0.0, 0.0), vectors(0.0, 0.0, 1.0), pitch)
    spatial = from_axes(jet.correlation_lengths, (along, vectors(0.0, 1.0, 0.0), across))
    return VolumeTensor.on(r.shape, jet.correlation_time, velocity, spatial)


def torus_and_jet_tensor(
    model: TorusAndJet, hole: BlackHole, edge: float, r: Array, theta: Array
) -> VolumeTensor:
    """Each part by its share of the light.

    In a sum of whole tensors, the torus's long memory would hold the jet still.
    """
    torus = torus_tensor(model.torus, hole, edge, r, theta)
    jet = jet_tensor(model.jet, hole, edge, r, theta)
    share = expit(np.subtract(*_log_parts(model, r, theta)))

    def blend(first: Array, second: Array) -> Array:
        weight = share.reshape(share.shape + (1,) * (first.ndim - share.ndim))
        return weight * first + (1 - weight) * second

    time = 1 / blend(1 / torus.time, 1 / jet.time)
    velocity, spatial = blend(torus.velocity, jet.velocity), blend(torus.spatial, jet.spatial)
    return VolumeTensor.on(r.shape, time, velocity, spatial)
