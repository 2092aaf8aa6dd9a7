"""Height error between few simulated samples, against a modal fit that is told its best degree."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import methods
import sagfit
from lenses import Array, asphere, sag, slopes_of, square_grid
from results import with_best_bold

DRAWS = 10
HEADER = ["Surface", "Samples", "Slope noise", "sagfit", "Without a base", "Modal, best degree"]
SURFACES: dict[str, Callable[[Array, Array], Array]] = {
    "freeform": sag,
    "rippled": partial(sag, ripple=0.01),
    "asphere, 45 degrees": asphere(34.5),
    "asphere, 60 degrees": asphere(28),
}


def _disc(side: int, radius: float) -> tuple[Array, Array]:
    x, y = square_grid(side)
    inside = np.hypot(x, y) <= radius
    return x[inside], y[inside]


def _errors(height: Callable[[Array, Array], Array], x: Array, y: Array, noise: float) -> Array:
    """In nm, as the rms between the samples and over the draws, apart from piston."""
    u, v = _disc(58, 22)
    degrees = [n for n in range(2, 25) if (n + 1) * (n + 2) / 2 < 2 * len(x)]
    terms = [methods.modal_terms(n, u, v) for n in degrees]
    random, variances = np.random.default_rng(5), []
    for _ in range(DRAWS if noise else 1):
        both = slopes_of(height, x, y) + random.normal(0, noise, (2, len(x)))
        heights = [
            sagfit.fit(x, y, both[0], both[1], base=base).surface(u, v) for base in (True, False)
        ]
        heights += [t @ methods.modal(n, x, y, both) for n, t in zip(degrees, terms, strict=True)]
        variances.append(np.var(np.subtract(heights, height(u, v)), axis=1))
    errors = 1e6 * np.sqrt(np.mean(variances, axis=0))
    return np.append(errors[:2], errors[2:].min())


def rows() -> Iterator[list[str]]:
    for name, side, noise in itertools.product(SURFACES, (9, 17), (0, 1e-6, 1e-4)):
        x, y = _disc(side, 25)
        errors = _errors(SURFACES[name], x, y, noise)
        yield [name, str(len(x)), f"{noise:g}", *with_best_bold(errors)]
