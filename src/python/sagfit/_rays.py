"""Snell's law and ray tracing. Vectors lie along the last axis of an array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._aperture import Aperture
from ._arrays import Array, Shape, points, vectors
from ._errors import Error, warn
from ._surface import Surface


@dataclass(frozen=True)
class Prescription:
    """A conic, plus terms in r^4, r^6 and so on, plus (x power, y power, coefficient) terms.

    With `radius_y` it is a biconic or a `toroid`, and `terms_y` are in y^2, y^4 and so on. Forbes's
    `q_con` and `q_bfs` end at `q_radius`. An `ellipse` along x is (p, q, grazing angle in radians).
    """

    radius: float = math.inf
    conic: float = 0.0
    asphere: Sequence[float] = ()
    terms: Sequence[tuple[int, int, float]] = ()
    radius_y: float | None = None
    conic_y: float = 0.0
    toroid: bool = False
    terms_y: Sequence[float] = ()
    q_radius: float = 0.0
    q_con: Sequence[float] = ()
    q_bfs: Sequence[float] = ()
    ellipse: tuple[float, float, float] | None = None


def shape_of(found: _core.Surface | tuple[Any, ...]) -> Prescription | Surface:
    return Prescription(*found) if isinstance(found, tuple) else Surface._of(found)


def convert_unit(shape: Prescription | Surface, old: str, new: str) -> Prescription | Surface:
    """The same shape in another length unit."""
    return shape_of(_core.convert_unit(shape, old, new))


@dataclass(frozen=True)
class Element:
    """One surface of a system. `index` is that of the medium after it.

    `aperture` is where a fitted shape was measured. Rays outside it draw a warning.
    `tilt` is in degrees about x, then the new y, then the new z.
    """

    shape: Prescription | Surface = Prescription()
    position: Sequence[float] = (0.0, 0.0, 0.0)
    index: float | None = None
    mirror: bool = False
    semi_diameter: float | None = None
    name: str = ""
    aperture: Aperture | None = None
    tilt: Sequence[float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Source:
    kind: Literal["point", "collimated"] = "point"
    position: Sequence[float] = (0.0, 0.0, 0.0)
    direction: Sequence[float] = (0.0, 0.0, 1.0)
    index: float = 1.0

    def launch(self, a: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
        """Positions and directions of rays, for direction cosines or for offsets in a beam."""
        a, b, shape = points(a, b)
        rays = _core.launch(self, a, b).reshape(*shape, 6)
        return rays[..., :3], rays[..., 3:]


@dataclass(frozen=True)
class System:
    source: Source
    elements: Sequence[Element]
    unit: str = "mm"


@dataclass(frozen=True, eq=False)
class TracedRays:
    """Rays on the last element. A lost ray is NaN, and `element` says where it was lost."""

    position: Array
    direction: Array
    optical_path: Array
    missed: NDArray[np.bool_]
    totally_reflected: NDArray[np.bool_]
    element: NDArray[np.intp]
    extrapolated: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))


def trace(
    system: System, positions: ArrayLike, directions: ArrayLike, *, threads: int = 0
) -> TracedRays:
    starts, ways = np.broadcast_arrays(
        vectors("positions", positions), vectors("directions", directions)
    )
    shape = starts.shape[:-1]
    table, flags = np.empty((*shape, 7)), np.empty((3, *shape), np.bool_)
    elements = np.empty(shape, np.intp)
    _core.trace(
        system,
        starts.ravel(),
        ways.ravel(),
        table.ravel(),
        flags.ravel(),
        elements.ravel(),
        threads,
    )
    missed, reflected, extrapolated = flags
    if extrapolated.any():
        warn(_core.extrapolation_warning(int(extrapolated.sum()), extrapolated.size))
    return TracedRays(
        table[..., :3],
        table[..., 3:6],
        table[..., 6],
        missed,
        reflected,
        elements,
        extrapolated,
    )


def _split(pairs: Array, shape: Shape) -> tuple[Array, Array]:
    return pairs[0::2].reshape(shape[:-1]), pairs[1::2].reshape(shape[:-1])


def slopes_from_normals(normals: ArrayLike) -> tuple[Array, Array]:
    """dz/dx and dz/dy, for normals of any length that point to either side."""
    normals = vectors("normals", normals)
    return _split(_core.slopes_from_normals(normals.ravel()), normals.shape)


def indices(index: tuple[float, float] | None, mirror: bool) -> tuple[float, float]:
    if mirror == (index is not None):
        raise Error("give either index=(n_in, n_out) or mirror=True")
    return (1, 1) if index is None else index


def slopes_from_rays(
    incoming: ArrayLike,
    outgoing: ArrayLike,
    *,
    index: tuple[float, float] | None = None,
    mirror: bool = False,
) -> tuple[Array, Array]:
    """dz/dx and dz/dy of the surface that turns each ray. `index` is (before, after)."""
    before, after = np.broadcast_arrays(
        vectors("incoming", incoming), vectors("outgoing", outgoing)
    )
    n_in, n_out = indices(index, mirror)
    return _split(
        _core.slopes_from_rays(before.ravel(), after.ravel(), n_in, n_out, mirror), before.shape
    )
