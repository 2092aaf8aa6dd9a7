"""Simulated surfaces in mm, with exact slopes."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def sag(x: Array, y: Array, ripple: float = 0.0) -> Array:
    """A lopsided lens of 25 mm semi-aperture, with a ripple of about three waves across it."""
    r2, u, v = x * x + y * y, x / 25, y / 25
    z: Array = r2 / 90 / (1 + np.sqrt(1 - 0.3 * r2 / 90**2))
    z = z + 0.04 * u * v * v + 0.03 * u**4 * v + 0.05 * np.sin(2 * u + v)
    return z + ripple * np.sin(9 * u + 3 * v * v) * np.cos(7 * v + 1) if ripple else z


def slopes_of(height: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    """By the complex step, which is exact to rounding."""
    return np.array([1e30 * height(x + 1e-30j, y).imag, 1e30 * height(x, y + 1e-30j).imag])


def slopes(x: Array, y: Array, ripple: float = 0.0) -> Array:
    return slopes_of(partial(sag, ripple=ripple), x, y)


def asphere(radius: float) -> Callable[[Array, Array], Array]:
    """A conic with even terms and a figure error of 1 um, 0.2 mm off centre."""

    def height(x: Array, y: Array) -> Array:
        r2 = (x - 0.2) ** 2 + y * y
        z: Array = r2 / radius / (1 + np.sqrt(1 - 0.9 * r2 / radius**2))
        z = z + 0.03 * (r2 / 625) ** 2 - 0.02 * (r2 / 625) ** 3
        return np.asarray(z + 1e-3 * np.sin((2 * x + y) / 25) * np.cos(y / 9))

    return height


def square_grid(side: int) -> tuple[Array, Array]:
    x, y = np.meshgrid(np.linspace(-25, 25, side), np.linspace(-25, 25, side))
    return x, y


def height_error(z: Array, x: Array, y: Array) -> float:
    """The rms apart from piston. A missing height makes it infinite, so it loses any comparison."""
    return float(np.std(z - sag(x, y))) if np.isfinite(z).all() else np.inf
