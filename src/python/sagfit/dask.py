"""One fit of Dask arrays: accumulate each chunk on its worker, merge in a tree, solve once."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real
from ._errors import Error
from ._fit import Accumulator, Spans
from ._labelled import is_labelled, laid_out, warn_of_units
from ._reconstruction import Reconstruction

try:
    import dask
    import dask.array as da
except ImportError as error:
    raise ImportError("sagfit.dask needs Dask; install sagfit with its extra, [dask]") from error

__all__ = ["accumulate", "fit"]

_FAN_IN = 4  # a shallow tree, whose tasks each hold only a few accumulators


def _chunks(x: Any, y: Any, dzdx: Any, dzdy: Any, wx: Any, wy: Any) -> list[tuple[Any, ...]]:
    """The delayed blocks of the six arrays, cut alike. An absent weight is None in each."""
    x, y, dzdy, wx, wy = laid_out(dzdx, x=x, y=y, dzdy=dzdy, wx=wx, wy=wy)
    dzdx = dzdx.data if is_labelled(dzdx) else dzdx
    x, y, dzdx = da.asanyarray(x), da.asanyarray(y), da.asanyarray(dzdx)
    if np.isnan(dzdx.size):
        raise Error("the chunk sizes are unknown; call compute_chunk_sizes() on each array first")
    if dzdx.ndim == 2 and x.ndim == y.ndim == 1:
        x, y = x[np.newaxis, :], y[:, np.newaxis]
    columns = []
    for name, given in zip(
        ("x", "y", "dzdx", "dzdy", "wx", "wy"), (x, y, dzdx, dzdy, wx, wy), strict=True
    ):
        if given is None:
            columns.append([None] * dzdx.npartitions)
            continue
        array = da.asanyarray(given)
        if array.ndim not in (0, dzdx.ndim):
            raise Error(f"{name} has the shape {array.shape}, where {dzdx.shape} is needed")
        if array.shape != dzdx.shape:
            array = da.broadcast_to(array, dzdx.shape)
        # Optimising one column's graph alone would copy the tasks that it shares with the others.
        blocks = array.rechunk(dzdx.chunks).to_delayed(optimize_graph=False)
        columns.append(list(blocks.ravel()))
    return list(zip(*columns, strict=True))


def _bounds(x: Any, y: Any, dzdx: Any, dzdy: Any, wx: Any, wy: Any) -> Array:
    """The least of x, -x, y and -y over the valid samples."""
    x, y = real(x), real(y)
    valid = np.zeros(x.shape, bool)
    for slope, weight in ((dzdx, wx), (dzdy, wy)):
        valid |= ~np.isnan(real(slope)) & (weight is None or real(weight) > 0)
    valid &= np.isfinite(x + y)
    return np.array([np.min(values[valid], initial=np.inf) for values in (x, -x, y, -y)])


def _domain(*bounds: Array) -> Array:
    least: Array = np.min(bounds, axis=0)
    if not np.isfinite(least).all():
        raise Error("there are no valid samples")
    return least * [1, -1, 1, -1]


def _accumulate(
    domain: ArrayLike, spans: Spans, x: Any, y: Any, dzdx: Any, dzdy: Any, wx: Any, wy: Any
) -> Accumulator:
    part = Accumulator(domain, spans)
    part.add(x, y, dzdx, dzdy, wx=wx, wy=wy, threads=1)  # Dask has the other cores
    return part


def _merge(first: Accumulator, *others: Accumulator) -> Accumulator:
    total = copy.copy(first)  # a task must not change its inputs
    for other in others:
        total.merge(other)
    return total


def accumulate(
    x: Any,
    y: Any,
    dzdx: Any,
    dzdy: Any,
    *,
    spans: Spans,
    domain: ArrayLike | None = None,
    w: Any = None,
    wx: Any = None,
    wy: Any = None,
) -> Accumulator:
    """Computes the sum of all chunks, each of them once.

    Without a domain, the chunks are held until their bounding box is known.
    """
    if w is not None and (wx is not None or wy is not None):
        raise Error("give w, or wx and wy, and not both")
    warn_of_units(None, (x, y), (dzdx, dzdy))
    chunks = _chunks(x, y, dzdx, dzdy, *((wx, wy) if w is None else (w, w)))
    if domain is None:
        # In the same graph, since a second pass would run a random simulation anew.
        domain = dask.delayed(_domain)(*(dask.delayed(_bounds)(*chunk) for chunk in chunks))
    parts = [dask.delayed(_accumulate)(domain, spans, *chunk) for chunk in chunks]
    while len(parts) > 1:
        parts = [
            dask.delayed(_merge)(*parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)
        ]
    total: Accumulator = parts[0].compute()
    return total


def fit(
    x: Any,
    y: Any,
    dzdx: Any,
    dzdy: Any,
    *,
    spans: Spans,
    domain: ArrayLike | None = None,
    w: Any = None,
    wx: Any = None,
    wy: Any = None,
    smoothing: float | None = None,
    pins: ArrayLike | None = None,
    heights: Sequence[ArrayLike] | None = None,
    unit: str = "mm",
) -> Reconstruction:
    """Like `sagfit.fit` on given spans, on the current Dask scheduler."""
    warn_of_units(unit, (x, y))
    total = accumulate(x, y, dzdx, dzdy, spans=spans, domain=domain, w=w, wx=wx, wy=wy)
    return total.solve(smoothing=smoothing, pins=pins, heights=heights, unit=unit)
