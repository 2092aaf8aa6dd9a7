"""The surface that sends rays to their targets."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import NOTHING, Array, Shape, flat_as, real, vectors
from ._errors import Error
from ._fit import Spans, fit_options
from ._rays import System
from ._reconstruction import Reconstruction

TargetKind = Literal["point", "own_point", "direction"]
# In the order of the library's own.
TARGET_KINDS: tuple[TargetKind, ...] = ("point", "own_point", "direction")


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
    remarks: list[str] = field(default_factory=list)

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
    kind: int | None,
    parts: list[Array],
    w: ArrayLike | None,
    options: dict[str, Any],
) -> Design:
    table, shape = side_by_side(parts)
    if w is not None:
        options = options | {"weights": flat_as("w", w, shape)}
    return design_of(_core.design(system, unknown, mask, kind, table, options), shape, 3)


def design_of(found: tuple[Any, ...], shape: Shape, depth: int) -> Design:
    lens, passes, best, errors, reached, remarks = found
    history = [DesignPass(*entry) for entry in passes]
    return Design(
        Reconstruction._of(lens, depth=depth),
        history,
        best,
        errors.reshape(*shape, 2),
        reached,
        remarks,
    )


def design(
    system: System,
    unknown: int,
    positions: ArrayLike,
    directions: ArrayLike,
    landings: ArrayLike,
    kind: TargetKind = "point",
    *,
    tolerance: float | None = None,
    max_passes: int = 30,
    spans: Spans | None = None,
    smoothing: float | None = None,
    base: bool = True,
    w: ArrayLike | None = None,
    robust: bool = False,
) -> Design:
    """Shapes element `unknown`, from 0, so that each ray meets its target at the last one.

    A "point" is (x, y) or (x, y, z) in the system's axes, an "own_point" is (u, v) in the last
    element's own, and a "direction" is (l, m, n) in the system's.
    """
    if kind not in TARGET_KINDS:
        raise Error(f"the kind of target is {kind!r}; use one of {', '.join(TARGET_KINDS)}")
    is_in_space = kind == "direction" or (kind == "point" and real(landings).shape[-1:] == (3,))
    wanted = vectors("landings", landings, 3 if is_in_space else 2)
    if kind == "own_point":
        wanted = np.insert(wanted, 2, 0, axis=-1)
    number = TARGET_KINDS.index(kind) if wanted.shape[-1] == 3 else None
    parts = [vectors("positions", positions), vectors("directions", directions), wanted]
    options = design_options(
        tolerance, max_passes, spans=spans, smoothing=smoothing, base=base, robust=robust
    )
    return _solve(system, unknown, None, number, parts, w, options)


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
        None,
        [vectors("points", points, 2), vectors("errors", errors, 2)],
        w,
        options,
    )
