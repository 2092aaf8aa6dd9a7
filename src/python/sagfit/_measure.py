"""A surface from spots on a detector, or from points on a screen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, Shape, real, vectors
from ._design import side_by_side
from ._fit import fit_options
from ._rays import System, indices
from ._reconstruction import Reconstruction


@dataclass(frozen=True, eq=False)
class Measurement:
    """The fit, and three arrays with an entry for each ray.

    `points` are where the rays meet the surface, `spot_residuals` are measured less fitted, and
    `factors` run from 0 (rejected or not used) to 1.
    """

    fit: Reconstruction
    points: Array
    spot_residuals: Array
    factors: Array


def _measurement(found: tuple[Any, ...], shape: Shape) -> Measurement:
    fit, points, residuals, factors = found
    return Measurement(
        Reconstruction._of(fit, shape, depth=2),
        points.reshape(*shape, 2),
        residuals.reshape(*shape, 2),
        factors.reshape(shape),
    )


def _column(weights: ArrayLike) -> Array:
    return real(weights)[..., np.newaxis]


def measure(
    system: System,
    unknown: int,
    positions: ArrayLike,
    directions: ArrayLike,
    spots: ArrayLike,
    *,
    w: ArrayLike = 1.0,
    wx: ArrayLike | None = None,
    wy: ArrayLike | None = None,
    **options: Any,
) -> Measurement:
    """Measures element `unknown`, from 0, from each ray's (x, y) in the last element's own axes.

    The weights are 1 / sigma**2 of the spots, and NaN is a lost spot. The other options are those
    of `fit`. With no pins and no heights, the element's height on its axis is held.
    """
    rays = [vectors("positions", positions), vectors("directions", directions)]
    weights = [_column(w if own is None else own) for own in (wx, wy)]
    table, shape = side_by_side([*rays, vectors("spots", spots, 2), *weights])
    return _measurement(_core.measure(system, unknown, table, fit_options(**options)), shape)


def measure_rays(
    positions: ArrayLike,
    directions: ArrayLike,
    points: ArrayLike,
    *,
    index: tuple[float, float] | None = None,
    mirror: bool = False,
    w: ArrayLike = 1.0,
    **options: Any,
) -> Measurement:
    """Measures a lone surface from arriving rays, and a point on each ray that leaves it.

    The other options are those of `fit`, and must have `pins` or `heights`.
    """
    rays = [vectors("positions", positions), vectors("directions", directions)]
    table, shape = side_by_side([*rays, vectors("points", points), _column(w)])
    n_in, n_out = indices(index, mirror)
    return _measurement(
        _core.measure_rays(table, n_in, n_out, mirror, fit_options(**options)), shape
    )
