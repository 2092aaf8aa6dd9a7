"""Height error of the default fit and of two zonal methods, on simulated 96 x 96 maps."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

import methods
import sagfit
from lenses import Array, sag, slopes, slopes_of, square_grid
from results import with_best_bold

SIDE, DRAWS = 96, 10
HEADER = ["Surface", "Aperture", "Slope noise", "sagfit", "Southwell", "Fourth order"]
CREASED_HEADER = ["Surface", "sagfit, in pieces", "sagfit, smooth", "Southwell", "Fourth order"]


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


def _flange(x: Array, y: Array) -> tuple[Array, Array]:
    lens = 3 - (x * x + y * y) / (60 + np.sqrt(3600 - x * x - y * y))
    return np.where(lens.real > 0, lens, 0), lens.real > 0


def _roof(x: Array, y: Array) -> tuple[Array, Array]:
    across = 0.8 * x + 0.6 * y - 4
    return sag(x, y) + np.where(across.real > 0, 0.02 * across, 0), across.real > 0


def _array(x: Array, y: Array) -> tuple[Array, Array]:
    column, row = np.round(x.real / 10.01), np.round(y.real / 10.01)
    return ((x - 10.01 * column) ** 2 + (y - 10.01 * row) ** 2) / 400, 10 * row + column


def _errors_within_pieces(part: Callable[[Array, Array], tuple[Array, Array]]) -> Array:
    """In nm, as the rms over the square and the draws, apart from each true piece's piston."""
    x, y = square_grid(SIDE)
    truth, piece = (values.ravel() for values in part(x, y))
    exact = slopes_of(lambda u, v: part(u, v)[0], x, y)
    random, variances = np.random.default_rng(4), []
    for _ in range(DRAWS):
        dzdx, dzdy = exact + random.normal(0, 1e-5, exact.shape)
        heights = [
            sagfit.fit(x, y, dzdx, dzdy, pieces=p).surface(x, y).ravel() for p in (True, False)
        ]
        heights += [
            methods.zonal(np.isfinite(x), dzdx, dzdy, 50 / (SIDE - 1), order) for order in (2, 4)
        ]
        errors = np.subtract(heights, truth)
        for label in np.unique(piece):
            errors[:, piece == label] -= errors[:, piece == label].mean(axis=1, keepdims=True)
        variances.append(np.var(errors, axis=1))
    return np.asarray(1e6 * np.sqrt(np.mean(variances, axis=0)))


def creased_rows() -> Iterator[list[str]]:
    for name, part in {
        "a lens in its flange": _flange,
        "a roof": _roof,
        "25 lenses": _array,
    }.items():
        yield [name, *with_best_bold(_errors_within_pieces(part))]
