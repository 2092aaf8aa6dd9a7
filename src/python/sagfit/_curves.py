"""Curves through points, and heights along a line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import NOTHING, Array, flat, flat_as, real
from ._errors import Error, warn
from ._labelled import warn_of_units

Spacing: TypeAlias = Literal["uniform", "centripetal", "chord"]
Ends: TypeAlias = Literal["natural", "tangent", "bessel", "not_a_knot", "repeated", "closed"]


def _point_list(points: ArrayLike) -> tuple[Array, int]:
    array = real(points)
    if array.ndim not in (1, 2):
        raise Error(f"the points have the shape {array.shape}; give one row for each")
    return array.ravel(), 1 if array.ndim == 1 else array.shape[1]


class Curve:
    """An immutable quadratic or cubic B-spline curve on clamped knots."""

    def __init__(self, degree: int, knots: ArrayLike, control_points: ArrayLike) -> None:
        self._native = _core.Curve(degree, flat(knots), *_point_list(control_points))

    @classmethod
    def _of(cls, native: _core.Curve) -> Curve:
        curve = cls.__new__(cls)
        curve._native = native
        return curve

    def __reduce__(self) -> tuple[Any, ...]:
        return Curve, (self.degree, self.knots, self.control_points)

    @property
    def degree(self) -> int:
        return self._native.degree()

    @property
    def knots(self) -> Array:
        return self._native.knots()

    @property
    def control_points(self) -> Array:
        return self._native.control_points().reshape(-1, self._native.dimension())

    def __call__(self, t: ArrayLike, derivative: int = 0) -> Array:
        """Points or derivatives, with the coordinates on a new last axis. NaN outside the knots."""
        values = self._native.evaluate(flat(t), derivative)
        return values.reshape(*np.shape(t), self._native.dimension())

    def insert_knot(self, t: float) -> Curve:
        return Curve._of(self._native.insert_knot(t))

    def bezier_segments(self) -> list[tuple[float, float, Array]]:
        """The first and last parameter and the Bezier points of each piece."""
        segments = self._native.bezier_segments()
        return [
            (start, end, points.reshape(self.degree + 1, -1)) for start, end, points in segments
        ]


def interpolate_curve(
    points: ArrayLike,
    *,
    spacing: Spacing = "chord",
    ends: Ends = "natural",
    tangents: tuple[ArrayLike, ArrayLike] | None = None,
) -> Curve:
    """The cubic through rows of 1, 2 or 3 coordinates, for t from 0 to 1."""
    if tangents is not None and ends != "tangent":
        raise Error('tangents need ends="tangent"')
    start, end = (NOTHING, NOTHING) if tangents is None else tangents
    return Curve._of(
        _core.interpolate_curve(*_point_list(points), spacing, ends, flat(start), flat(end))
    )


@dataclass(frozen=True, eq=False)
class IteratedCurve:
    curve: Curve
    parameters: Array
    errors: Array
    converged: bool


def iterate_quadratic(
    points: ArrayLike,
    *,
    spacing: Spacing = "uniform",
    tolerance: float = 1e-10,
    max_passes: int = 200,
) -> IteratedCurve:
    """Wang's iterative interpolation by a closed quadratic curve."""
    result = _core.iterate_quadratic(*_point_list(points), spacing, tolerance, max_passes)
    return IteratedCurve(Curve._of(result[0]), *result[1:])


@dataclass(frozen=True, eq=False)
class Profile:
    """Heights at the input's positions. The errors are what the best circle or ellipse leaves."""

    curve: Curve
    z: Array
    dzdx: Array
    height_error: Array
    slope_error: Array
    radius: float
    slope_error_rms: float
    height_error_rms: float
    smoothing: float
    ellipse: tuple[float, float, float] | None = None
    given_ellipse_slope_rms: float | None = None
    samples_rejected: int = 0


def fit_profile(
    x: ArrayLike,
    dzdx: ArrayLike,
    *,
    smoothing: float | None = 0.0,
    ellipse: tuple[float, float, float] | None = None,
    robust: bool = False,
) -> Profile:
    """Integrates a slope scan. With `smoothing=None` it is chosen from the data.

    `ellipse` is (p, q, grazing angle in radians); its angle and shorter distance are refitted.
    """
    warn_of_units(None, (), (dzdx,))
    slopes = flat_as("dzdx", dzdx, np.shape(x))
    fields = _core.fit_profile(flat(x), slopes, smoothing, ellipse, bool(robust))
    warn(fields.pop("warnings"))
    return Profile(Curve._of(fields.pop("curve")), **fields)
