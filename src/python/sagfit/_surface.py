"""The immutable bicubic surface."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import NOTHING, Array, flat, points, real
from ._curves import Curve, Ends
from ._errors import Error
from ._labelled import axes_named, is_labelled, warn_of_units


class Surface:
    """A bicubic B-spline z(x, y). Arguments broadcast, and results outside the domain are NaN."""

    def __init__(self, knots_x: ArrayLike, knots_y: ArrayLike, coefficients: ArrayLike) -> None:
        shape = (np.size(knots_x) - 4, np.size(knots_y) - 4)
        if np.shape(coefficients) != shape:
            raise Error(f"the coefficients have the shape {np.shape(coefficients)}, not {shape}")
        self._native = _core.Surface(flat(knots_x), flat(knots_y), flat(coefficients))

    @classmethod
    def _of(cls, native: _core.Surface) -> Surface:
        surface = cls.__new__(cls)
        surface._native = native
        return surface

    def __reduce__(self) -> tuple[Any, ...]:
        if self._native.has_pieces():
            return _from_image, (_core.to_image(_core.Reconstruction(self._native, "mm", None)),)
        return Surface, (self.knots_x, self.knots_y, self.coefficients)

    def __repr__(self) -> str:
        return (
            f"<Surface of {self.knots_x.size - 7} x {self.knots_y.size - 7} spans on {self.domain}>"
        )

    @property
    def knots_x(self) -> Array:
        return self._native.knots_x()

    @property
    def knots_y(self) -> Array:
        return self._native.knots_y()

    @property
    def coefficients(self) -> Array:
        return self._native.coefficients().reshape(self.knots_x.size - 4, -1)

    @property
    def domain(self) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max."""
        x, y = self.knots_x, self.knots_y
        return float(x[0]), float(x[-1]), float(y[0]), float(y[-1])

    def _values(self, x: ArrayLike, y: ArrayLike, wanted: range, threads: int) -> list[Array]:
        x, y, shape = points(x, y)
        targets = [np.empty(x.size) if k in wanted else NOTHING for k in range(6)]
        self._native.evaluate(x, y, targets, False, threads)
        return [targets[k].reshape(shape)[()] for k in wanted]

    def __call__(self, x: ArrayLike, y: ArrayLike, *, threads: int = 0) -> Array:
        """The height."""
        return self._values(x, y, range(1), threads)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike, *, threads: int = 0) -> tuple[Array, Array]:
        dzdx, dzdy = self._values(x, y, range(1, 3), threads)
        return dzdx, dzdy

    def evaluate(
        self, x: ArrayLike, y: ArrayLike, *, threads: int = 0
    ) -> tuple[Array, Array, Array]:
        """z, dz/dx and dz/dy in one pass."""
        z, dzdx, dzdy = self._values(x, y, range(3), threads)
        return z, dzdx, dzdy

    def second_derivatives(
        self, x: ArrayLike, y: ArrayLike, *, threads: int = 0
    ) -> tuple[Array, Array, Array]:
        """d2z/dx2, d2z/dxdy and d2z/dy2."""
        xx, xy, yy = self._values(x, y, range(3, 6), threads)
        return xx, xy, yy

    def normal(self, x: ArrayLike, y: ArrayLike, *, threads: int = 0) -> Array:
        """The unit vector along (-dz/dx, -dz/dy, 1), on a new last axis."""
        dzdx, dzdy = self.gradient(x, y, threads=threads)
        up = 1 / np.sqrt(1 + dzdx**2 + dzdy**2)
        return np.stack([-dzdx * up, -dzdy * up, up], axis=-1)

    def grid(self, x: ArrayLike, y: ArrayLike, *, threads: int = 0) -> Array:
        """Heights of shape (len y, len x)."""
        z = np.empty((np.size(y), np.size(x)))
        self._native.evaluate(flat(x), flat(y), [z.ravel()] + 5 * [NOTHING], True, threads)
        return z

    def section_at_x(self, x: float) -> Curve:
        """The exact height along y."""
        return Curve._of(self._native.section_at_x(x))

    def section_at_y(self, y: float) -> Curve:
        """The exact height along x."""
        return Curve._of(self._native.section_at_y(y))

    def to_scipy(self) -> Any:
        """The same surface as a scipy.interpolate.NdBSpline."""
        from scipy.interpolate import NdBSpline

        return NdBSpline((self.knots_x, self.knots_y), self.coefficients, 3, extrapolate=False)


def _from_image(image: bytes) -> Surface:
    return Surface._of(_core.from_image(image).surface())


def interpolate_grid(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, *, ends: Ends = "not_a_knot"
) -> Surface:
    """The surface through heights of shape (len y, len x)."""
    warn_of_units(None, (x, y, z))
    if is_labelled(z) and np.ndim(x) == 1:
        labelled: Any = z
        # Its axis along x is that of x itself, or else the one of that name.
        along_x = getattr(x, "dims", axes_named(z, "x"))
        z = labelled.transpose(..., *along_x, missing_dims="ignore")
    across, up = real(x), real(y)
    if across.ndim == up.ndim == 2:
        if np.any(across != across[:1]) or np.any(up != up[:, :1]):
            raise Error("2-D x and y must be a grid with x along its rows, as np.meshgrid makes")
        across, up = across[0], up[:, 0]
    x, y, z = flat(across), flat(up), real(z)
    if z.shape != (y.size, x.size):
        raise Error(f"z has the shape {z.shape}, and (len y, len x) is {(y.size, x.size)}")
    return Surface._of(_core.interpolate_grid(x, y, z.ravel(), ends))
