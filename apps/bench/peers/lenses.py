"""Simulated surfaces in mm, with exact slopes."""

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


def slopes(x: Array, y: Array, ripple: float = 0.0) -> Array:
    """By the complex step, which is exact to rounding."""
    along_x, along_y = sag(x + 1e-30j, y, ripple), sag(x, y + 1e-30j, ripple)
    return np.array([1e30 * along_x.imag, 1e30 * along_y.imag])


def square_grid(side: int) -> tuple[Array, Array]:
    x, y = np.meshgrid(np.linspace(-25, 25, side), np.linspace(-25, 25, side))
    return x, y


def height_error(z: Array, x: Array, y: Array) -> float:
    """The rms apart from piston. A missing height makes it infinite, so it loses any comparison."""
    return float(np.std(z - sag(x, y))) if np.isfinite(z).all() else np.inf
