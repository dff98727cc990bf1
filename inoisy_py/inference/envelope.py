"""The mean image from visibilities, by maximum entropy against a broad Gaussian."""

import numpy as np
from scipy.optimize import minimize

from inoisy_py.grid import Array
from inoisy_py.inference.visibilities import Visibilities

# The prior's standard deviation over the field of view, and the weights of entropy and of flux.
_PRIOR_WIDTH, _ENTROPY, _FLUX = 0.2, 2.0, 1000.0
_ITERATIONS = 250


def recover_envelope(
    data: Visibilities, values: Array, extra_noise: float, start: Array | None = None
) -> Array:
    """In Jy per pixel. `extra_noise`, a share of the flux, allows for the source's variability."""
    x, y = np.ix_(
        *((axis.nodes - axis.nodes.mean()) / data.grid.x.length for axis in data.grid.axes[1:])
    )
    prior = np.exp(-(x * x + y * y) / (2 * _PRIOR_WIDTH**2))
    prior, target = prior / prior.sum(), values / data.flux
    weights = 1 / ((data.sigma / data.flux) ** 2 + extra_noise**2) / len(values)

    def loss(root: Array) -> tuple[float, Array]:
        # The square root keeps the image positive, and makes the entropy's curvature even.
        image = root.reshape(prior.shape) ** 2
        residual, logarithm, excess = (
            data.transform(image) - target,
            np.log(image / prior + 1e-300),
            image.sum() - 1,
        )
        value = (
            weights @ np.abs(residual) ** 2
            + _ENTROPY * np.sum(image * (logarithm - 1))
            + _FLUX * excess**2
        )
        gradient = (
            2 * data.transform.adjoint(weights * residual)
            + _ENTROPY * logarithm
            + 2 * _FLUX * excess
        )
        return value, 2 * root * gradient.ravel()

    first = np.sqrt(prior if start is None else start / data.flux).ravel()
    found = minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
    return data.flux * found.x.reshape(prior.shape) ** 2
