"""The part of a domain that data cover."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Array, points


class Aperture:
    """A convex outline, less any gaps. It comes from a fit or from a file."""

    def __init__(self, native: _core.Aperture) -> None:
        self._native = native

    def __getstate__(self) -> tuple[list[float], Array, int, bytes]:
        return self._native.parts()

    def __setstate__(self, state: tuple[list[float], Array, int, bytes]) -> None:
        self._native = _core.Aperture(*state)

    @property
    def outline(self) -> Array:
        """Rows of (x, y), anticlockwise."""
        return self._native.parts()[1].reshape(-1, 2)

    def contains(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        x, y, shape = points(x, y)
        return self._native.contains(x, y).astype(np.bool_).reshape(shape)[()]
