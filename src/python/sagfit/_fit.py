"""One fit, a plan for many frames, and an accumulator for many chunks."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import NOTHING, Array, Shape, counts, flat, flat_as, labels, positions, real
from ._errors import Error
from ._labelled import is_labelled, laid_out, laid_out_like, stacked_like, warn_of_units
from ._rays import Prescription
from ._reconstruction import Reconstruction
from ._surface import Surface

Spans: TypeAlias = int | Sequence[int]


def _box(domain: ArrayLike) -> list[float]:
    if np.size(domain) != 4:
        raise Error("the domain is four numbers: x_min, x_max, y_min and y_max")
    return [float(edge) for edge in flat(domain)]


def _pins(pins: ArrayLike) -> Array:
    rows = np.atleast_2d(real(pins))
    if rows.size > 0 and (rows.ndim != 2 or rows.shape[1] not in (2, 3)):
        raise Error(f"the pins have the shape {rows.shape}; give (x, y) or (x, y, z) for each")
    return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1]))).ravel() if rows.size else NOTHING


def _heights(heights: Sequence[ArrayLike], unit: str) -> tuple[Array, ...]:
    # Three rows of three numbers could be points or columns.
    if not isinstance(heights, tuple) or len(heights) not in (3, 4):
        raise Error("give the heights as a tuple of arrays: (x, y, z) or (x, y, z, sigma)")
    warn_of_units(unit, heights)
    given = heights[3] if len(heights) == 4 else None
    x, y, spread = laid_out(heights[2], x=heights[0], y=heights[1], sigma=given)
    z = real(heights[2])
    sigma = NOTHING if spread is None else flat_as("sigma", spread, z.shape)
    return *positions(x, y, z.shape), z.ravel(), sigma


def fit_options(
    spans: Spans | None = None,
    smoothing: float | None = None,
    pins: ArrayLike | None = None,
    domain: ArrayLike | None = None,
    heights: Sequence[ArrayLike] | None = None,
    robust: bool = False,
    unit: str = "mm",
    threads: int = 0,
    base: bool = True,
    nominal: Prescription | Surface | None = None,
    lenslet: float = 0.0,
    even_noise: bool = False,
    tiles: ArrayLike | None = None,
    pieces: bool = False,
    piece_labels: ArrayLike | None = None,
    keep_residuals: bool = False,
) -> dict[str, Any]:
    if not isinstance(nominal, Prescription | Surface | None):
        raise TypeError("the nominal must be a Prescription or a Surface")
    if isinstance(spans, str) or isinstance(smoothing, str):
        raise TypeError("spans and smoothing are numbers; leave them out, or None, to choose them")
    return {
        "spans": None if spans is None else counts("spans", spans),
        "smoothing": None if smoothing is None else float(smoothing),
        "pins": NOTHING if pins is None else _pins(pins),
        "domain": None if domain is None else _box(domain),
        "heights": 4 * (NOTHING,) if heights is None else _heights(heights, unit),
        "robust": bool(robust),
        "unit": str(unit),
        "threads": int(threads),
        "base": bool(base),
        "nominal": nominal,
        "lenslet": float(lenslet),
        "even_noise": bool(even_noise),
        "tiles": None if tiles is None else labels("tiles", tiles),
        "pieces": bool(pieces),
        "keep_residuals": bool(keep_residuals),
        "piece_labels": None if piece_labels is None else labels("piece_labels", piece_labels),
    }


def _weights(
    shape: Shape, w: ArrayLike | None, wx: ArrayLike | None, wy: ArrayLike | None
) -> tuple[Array, Array]:
    if w is not None:
        if wx is not None or wy is not None:
            raise Error("give w, or wx and wy, and not both")
        both = flat_as("w", w, shape)
        return both, both
    return (
        NOTHING if wx is None else flat_as("wx", wx, shape),
        NOTHING if wy is None else flat_as("wy", wy, shape),
    )


def _slopes(
    x: ArrayLike, y: ArrayLike, dzdx: ArrayLike, dzdy: ArrayLike, *weights: ArrayLike | None
) -> tuple[tuple[Array, ...], Shape]:
    x, y, dzdy, w, wx, wy = laid_out(
        dzdx, x=x, y=y, dzdy=dzdy, **dict(zip(("w", "wx", "wy"), weights, strict=True))
    )
    dzdx = real(dzdx)
    shape = dzdx.shape
    slopes = dzdx.ravel(), flat_as("dzdy", dzdy, shape)
    return (*positions(x, y, shape), *slopes, *_weights(shape, w, wx, wy)), shape


def fit(
    x: ArrayLike,
    y: ArrayLike,
    dzdx: ArrayLike,
    dzdy: ArrayLike,
    *,
    w: ArrayLike | None = None,
    wx: ArrayLike | None = None,
    wy: ArrayLike | None = None,
    spans: Spans | None = None,
    smoothing: float | None = None,
    pins: ArrayLike | None = None,
    domain: ArrayLike | None = None,
    heights: Sequence[ArrayLike] | None = None,
    robust: bool = False,
    unit: str = "mm",
    threads: int = 0,
    base: bool = True,
    nominal: Prescription | Surface | None = None,
    lenslet: float = 0.0,
    even_noise: bool = False,
    tiles: ArrayLike | None = None,
    pieces: bool = False,
    piece_labels: ArrayLike | None = None,
    keep_residuals: bool = False,
) -> Reconstruction:
    """Fits a bicubic spline to slopes.

    The arrays share one shape, or x and y are the axes of slopes of shape (len y, len x). NaN and
    masked values are missing. xarray's axes are matched by name. Weights multiply squared
    residuals. Spans and smoothing are chosen from the data unless given. `pins` are rows of
    (x, y[, z]), `domain` is (x_min, x_max, y_min, y_max), and `heights` is a tuple of arrays,
    (x, y, z[, sigma]). With `base`, the fit is smoothed towards a conic, a polynomial or the
    `nominal`, where that predicts better. With `lenslet`, each slope is the mean over a square of
    that width. The weights are multiplied by those that the noise calls for, where an axis or a
    part of the aperture is worse or the tails are heavy; with `even_noise`, none are learnt.
    `tiles` labels each sample, and samples with one label have two tilts of their own. `pieces`
    splits the surface at its creases and fits each piece; `piece_labels` names them instead.
    `keep_residuals` keeps each one even on a large frame, for the finest bands of `analyze`.
    """
    warn_of_units(unit, (x, y), (dzdx, dzdy))
    slopes, shape = _slopes(x, y, dzdx, dzdy, w, wx, wy)
    options = fit_options(
        spans,
        smoothing,
        pins,
        domain,
        heights,
        robust,
        unit,
        threads,
        base,
        nominal,
        lenslet,
        even_noise,
    )
    options |= {"pieces": bool(pieces), "keep_residuals": bool(keep_residuals)}
    for name, given in (("tiles", tiles), ("piece_labels", piece_labels)):
        if given is not None:
            options[name] = labels(name, laid_out_like(dzdx, name, given), shape)
    return Reconstruction._of(_core.fit(slopes, options), shape)


def fit_heights(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, sigma: ArrayLike | None = None, **options: Any
) -> Reconstruction:
    """Fits heights alone, at any points. The options are those of `fit`.

    Only the ratios of `sigma` count, since the noise is estimated. A pin sets the datum.
    """
    arrays = (x, y, z) if sigma is None else (x, y, z, sigma)
    found = _core.fit_heights(_heights(arrays, options.get("unit", "mm")), fit_options(**options))
    return Reconstruction._of(found, np.shape(z))


def slope_residuals(
    result: Reconstruction,
    x: ArrayLike,
    y: ArrayLike,
    dzdx: ArrayLike,
    dzdy: ArrayLike,
    *,
    w: ArrayLike | None = None,
    wx: ArrayLike | None = None,
    wy: ArrayLike | None = None,
) -> tuple[Array, Array, Array]:
    """Measured minus fitted dz/dx and dz/dy, and each sample's factor from 0 (not used) to 1."""
    warn_of_units(result.unit, (x, y), (dzdx, dzdy))
    slopes, shape = _slopes(x, y, dzdx, dzdy, w, wx, wy)
    along_x, along_y, weight = (part.reshape(shape) for part in result._native.residuals(slopes))
    return along_x, along_y, weight


class Plan:
    """Fits many frames of slopes at the same points, with one factorisation.

    The example slopes fix which values are missing, and choose the spans and smoothing. If both
    of those are given, the slopes may be left out, and x and y then have the shape of a frame.

    A plan keeps the example's spans, smoothing and learnt weights, so the example should be as
    rough as later frames. A rougher frame draws the warning `under_resolved`. The options are
    those of `fit`.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        dzdx: ArrayLike | None = None,
        dzdy: ArrayLike | None = None,
        *,
        w: ArrayLike | None = None,
        wx: ArrayLike | None = None,
        wy: ArrayLike | None = None,
        spans: Spans | None = None,
        smoothing: float | None = None,
        pins: ArrayLike | None = None,
        domain: ArrayLike | None = None,
        unit: str = "mm",
        threads: int = 0,
        base: bool = True,
        nominal: Prescription | Surface | None = None,
        lenslet: float = 0.0,
        even_noise: bool = False,
    ) -> None:
        warn_of_units(unit, (x, y), (dzdx, dzdy))
        example: Any = x if dzdx is None else dzdx
        if dzdx is None and dzdy is None:
            y, w, wx, wy = (laid_out_like(x, "an array", part) for part in (y, w, wx, wy))
            shape = np.shape(x)
            slopes: tuple[Array, ...] = (
                *positions(x, y, shape),
                NOTHING,
                NOTHING,
                *_weights(shape, w, wx, wy),
            )
        elif dzdx is None or dzdy is None:
            raise Error("give both dzdx and dzdy, or neither")
        else:
            slopes, shape = _slopes(x, y, dzdx, dzdy, w, wx, wy)
        options = fit_options(
            spans,
            smoothing,
            pins,
            domain,
            unit=unit,
            threads=threads,
            base=base,
            nominal=nominal,
            lenslet=lenslet,
            even_noise=even_noise,
        )
        if is_labelled(example):
            options["layout"] = example.copy()
        # A pickle holds these and factors again, so they must not change with the caller's arrays.
        self.__setstate__((tuple(array.copy() for array in slopes), options, shape))

    def __getstate__(self) -> tuple[tuple[Array, ...], dict[str, Any], Shape]:
        return self._state

    def __setstate__(self, state: tuple[tuple[Array, ...], dict[str, Any], Shape]) -> None:
        self._state = state
        self._native = _core.Plan(state[0], state[1])
        self._counts = self.knots_x.size - 4, self.knots_y.size - 4

    @property
    def knots_x(self) -> Array:
        return self._native.knots_x()

    @property
    def knots_y(self) -> Array:
        return self._native.knots_y()

    def fit(self, dzdx: ArrayLike, dzdy: ArrayLike) -> Reconstruction:
        """Any number of threads may call this at once."""
        _, options, shape = self._state
        warn_of_units(None, (), (dzdx, dzdy))
        layout = options.get("layout", dzdx)
        dzdx, dzdy = laid_out_like(layout, "dzdx", dzdx), laid_out_like(layout, "dzdy", dzdy)
        frame = flat_as("dzdx", dzdx, shape), flat_as("dzdy", dzdy, shape)
        return Reconstruction._of(self._native.fit(*frame))

    def coefficients(self, dzdx: ArrayLike, dzdy: ArrayLike, *, out: Array | None = None) -> Array:
        """The coefficients of `fit` alone, with no warnings, for a loop that must be quick.

        The slopes are a frame, or a stack of frames along leading axes. The result has those axes,
        and then the shape that `Surface(plan.knots_x, plan.knots_y, ...)` takes. `out` is an array
        of that shape to fill.
        """
        _, options, shape = self._state
        if is_labelled(dzdx) or is_labelled(dzdy):
            warn_of_units(None, (), (dzdx, dzdy))
            layout = options.get("layout", dzdx)
            dzdx, dzdy = stacked_like(layout, dzdx, dzdy)
        dzdx, dzdy = real(dzdx), real(dzdy)
        stack = dzdx.shape[: max(dzdx.ndim - len(shape), 0)]
        for name, values in (("dzdx", dzdx), ("dzdy", dzdy)):
            if values.shape != (*stack, *shape):
                raise Error(
                    f"{name} has the shape {values.shape}, where {(*stack, *shape)} is needed"
                )
        wanted = (*stack, *self._counts)
        if out is None:
            out = np.empty(wanted)
        elif out.shape != wanted or out.dtype != np.float64 or not out.flags.carray:
            raise Error(
                f"out must be a writable array of float64 in C order, of the shape {wanted}"
            )
        self._native.coefficients(dzdx.ravel(), dzdy.ravel(), out.ravel())
        return out


class Accumulator:
    """Fits more samples than memory holds. Its size depends on the spans alone."""

    def __init__(self, domain: ArrayLike, spans: Spans) -> None:
        self._native = _core.Accumulator(_box(domain), counts("spans", spans))
        self._lock = threading.Lock()

    def __getstate__(self) -> bytes:
        return self.serialise()

    def __setstate__(self, state: bytes) -> None:
        self._native = _core.Accumulator.deserialise(state)
        self._lock = threading.Lock()

    @property
    def samples(self) -> int:
        with self._lock:
            return self._native.samples()

    def add(
        self,
        x: ArrayLike,
        y: ArrayLike,
        dzdx: ArrayLike,
        dzdy: ArrayLike,
        *,
        w: ArrayLike | None = None,
        wx: ArrayLike | None = None,
        wy: ArrayLike | None = None,
        threads: int = 0,
    ) -> None:
        """Takes arrays as `fit` does, and skips samples outside the domain."""
        warn_of_units(None, (x, y), (dzdx, dzdy))
        slopes, _ = _slopes(x, y, dzdx, dzdy, w, wx, wy)
        with self._lock:
            self._native.add(slopes, threads)

    def merge(self, other: Accumulator) -> None:
        """An Error unless the domain and spans are the same."""
        with other._lock:
            theirs = _core.Accumulator(other._native)
        with self._lock:
            self._native.merge(theirs)

    def serialise(self) -> bytes:
        with self._lock:
            return self._native.serialise()

    @classmethod
    def deserialise(cls, data: bytes) -> Accumulator:
        accumulator = cls.__new__(cls)
        accumulator.__setstate__(data)
        return accumulator

    def solve(
        self,
        *,
        smoothing: float | None = None,
        pins: ArrayLike | None = None,
        heights: Sequence[ArrayLike] | None = None,
        unit: str = "mm",
        threads: int = 0,
    ) -> Reconstruction:
        """The samples are gone, so a robust fit and the checks on residuals are not possible."""
        options = fit_options(
            smoothing=smoothing, pins=pins, heights=heights, unit=unit, threads=threads
        )
        with self._lock:
            native = self._native.solve(options)
        return Reconstruction._of(native)
