"""Height error of the default fit and of two zonal methods, on simulated 96 x 96 maps."""

import itertools
from collections.abc import Iterator

import numpy as np

import methods
import sagfit
from lenses import Array, sag, slopes, square_grid
from results import with_best_bold

SIDE, DRAWS = 96, 10
HEADER = ["Surface", "Aperture", "Slope noise", "sagfit", "Southwell", "Fourth order"]


def _errors(mask: Array, ripple: float, noise: float) -> Array:
    """In nm, as the rms over the aperture and the draws, apart from piston."""
    x, y = square_grid(SIDE)
    random, truth, variances = np.random.default_rng(4), sag(x, y, ripple)[mask], []
    for _ in range(DRAWS if noise else 1):
        dzdx, dzdy = slopes(x, y, ripple) + random.normal(0, noise, (2, SIDE, SIDE))
        heights = [sagfit.fit(x[mask], y[mask], dzdx[mask], dzdy[mask]).surface(x[mask], y[mask])]
        heights += [methods.zonal(mask, dzdx, dzdy, 50 / (SIDE - 1), order) for order in (2, 4)]
        variances.append(np.var(np.subtract(heights, truth), axis=1))
    return np.asarray(1e6 * np.sqrt(np.mean(variances, axis=0)))


def rows() -> Iterator[list[str]]:
    radius = np.hypot(*square_grid(SIDE))
    apertures = {
        "square": radius >= 0,
        "round": radius <= 25,
        "annular": (radius <= 25) & (radius > 9),
    }
    for ripple, aperture, noise in itertools.product((0, 0.01), apertures, (0, 1e-6, 1e-5, 1e-3)):
        cells = with_best_bold(_errors(apertures[aperture], ripple, noise))
        yield ["rippled" if ripple else "smooth", aperture, f"{noise:g}", *cells]
