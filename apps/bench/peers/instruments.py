"""Simulated measurements with the layouts and the noise of real instruments."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, map_coordinates

from lenses import Array, asphere, sag, square_grid

Height = Callable[[Array, Array], Array]
EVEN_LAYOUTS = ("grid", "hexagonal", "distorted")
LAYOUTS = (*EVEN_LAYOUTS, "scattered")
APERTURES: dict[str, Height] = {
    "square": lambda x, y: np.maximum(abs(x), abs(y)) <= 25,
    "round": lambda x, y: np.hypot(x, y) <= 25,
    "annular": lambda x, y: abs(np.hypot(x, y) - 16) <= 9,
    "oblong": lambda x, y: np.hypot(x, 2 * y) <= 25,
}
# Each blur in samples, with its rms.
BLURS: dict[str, dict[float, float]] = {
    "white": {0: 1},
    "blurred over 0.7 samples": {0.7: 1},
    "blurred over 2": {2: 1},
    "blurred over 4": {4: 1},
    "white plus blurred": {0: 1, 3: 0.4},
    "a power law": {0: 1, 1: 0.5, 2: 0.35, 4: 0.25, 8: 0.18},
}
NOISES = (*BLURS, "an offset in each row")


def places(random: Generator, layout: str, aperture: str, side: int) -> tuple[Array, Array]:
    x, y = square_grid(side)
    if layout == "hexagonal":
        x[1::2] += 25 / (side - 1)
        y *= np.sqrt(0.75)
    elif layout == "distorted":
        turned = (x + 1j * y) * (1 + 4e-5 * (x * x + y * y)) * np.exp(2j * random.random())
        x, y = turned.real, turned.imag
    elif layout == "scattered":
        x, y = random.uniform(-25, 25, (2, side, side))
    inside = APERTURES[aperture](x, y)
    return x[inside], y[inside]


def noise(random: Generator, kind: str, x: Array, y: Array, side: int) -> Array:
    """For both slopes, of about unit rms, from a camera with `side` pixels across 50 mm."""
    pixels = (np.array([y, x]) + 25) * (side - 1) / 50
    if kind not in BLURS:
        offsets = random.normal(0, 0.3, (2, side))[:, np.rint(pixels[0]).astype(int) % side]
        return np.asarray(random.normal(size=(2, len(x))) + offsets)
    total = np.zeros((2, len(x)))
    for width, rms in BLURS[kind].items():
        if width == 0:
            total += random.normal(0, rms, total.shape)
            continue
        white = random.normal(size=(2, 2 * side, 2 * side))
        for axis, field in enumerate(gaussian_filter(white, (0, width, width), mode="wrap")):
            total[axis] += rms / field.std() * map_coordinates(field, pixels, mode="grid-wrap")
    return total


def any_lens(random: Generator) -> Height:
    lenses: list[Height] = [sag, partial(sag, ripple=0.003), asphere(random.uniform(40, 200))]
    return lenses[random.integers(3)]
