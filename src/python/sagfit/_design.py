"""The surface that sends rays to their targets."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import NOTHING, Array, Shape, flat_as, vectors
from ._fit import Spans, fit_options
from ._rays import System
from ._reconstruction import Reconstruction


class DesignPass(NamedTuple):
    rms: float
    largest: float
    lost: int


@dataclass(frozen=True, eq=False)
class Design:
    """The best surface, and the landing errors that it leaves. Pass 0 is the system as given."""

    lens: Reconstruction
    passes: list[DesignPass]
    best_pass: int
    errors: Array
    reached: bool

    @property
    def landing_error_between(self) -> float:
        """The estimated rms landing error of rays between the targets; NaN if it is not known."""
        landing = self.lens.summary.landing
        return math.nan if landing is None else landing.between_targets


def design_options(tolerance: float | None, max_passes: int, **fitting: Any) -> dict[str, Any]:
    return fit_options(**fitting) | {
        "tolerance": tolerance,
        "max_passes": max_passes,
        "weights": NOTHING,
    }


def side_by_side(parts: list[Array]) -> tuple[Array, Shape]:
    """One row for each ray, flattened, and the shape of the rays."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    table = np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in parts], axis=-1)
    return table.ravel(), shape


def _solve(
    system: System,
    unknown: int,
    mask: int | None,
    parts: list[Array],
    w: ArrayLike | None,
    options: dict[str, Any],
) -> Design:
    table, shape = side_by_side(parts)
    if w is not None:
        options = options | {"weights": flat_as("w", w, shape)}
    return design_of(_core.design(system, unknown, mask, table, options), shape, 3)


def design_of(found: tuple[Any, ...], shape: Shape, depth: int) -> Design:
    lens, passes, best, errors, reached = found
    history = [DesignPass(*entry) for entry in passes]
    return Design(
        Reconstruction._of(lens, depth=depth), history, best, errors.reshape(*shape, 2), reached
    )


def design(
    system: System,
    unknown: int,
    positions: ArrayLike,
    directions: ArrayLike,
    landings: ArrayLike,
    *,
    tolerance: float | None = None,
    max_passes: int = 30,
    spans: Spans | None = None,
    smoothing: float | None = None,
    base: bool = True,
    w: ArrayLike | None = None,
    robust: bool = False,
) -> Design:
    """Shapes element `unknown`, from 0, so that each ray lands at its (x, y) on the last one."""
    parts = [
        vectors("positions", positions),
        vectors("directions", directions),
        vectors("landings", landings, 2),
    ]
    options = design_options(
        tolerance, max_passes, spans=spans, smoothing=smoothing, base=base, robust=robust
    )
    return _solve(system, unknown, None, parts, w, options)


def design_from_errors(
    system: System,
    unknown: int,
    mask: int,
    points: ArrayLike,
    errors: ArrayLike,
    *,
    tolerance: float | None = None,
    max_passes: int = 30,
    spans: Spans | None = None,
    smoothing: float | None = None,
    base: bool = True,
    w: ArrayLike | None = None,
    robust: bool = False,
) -> Design:
    """The same for light through fixed apertures of `mask`, which now lands at point + error."""
    options = design_options(
        tolerance, max_passes, spans=spans, smoothing=smoothing, base=base, robust=robust
    )
    return _solve(
        system,
        unknown,
        mask,
        [vectors("points", points, 2), vectors("errors", errors, 2)],
        w,
        options,
    )
