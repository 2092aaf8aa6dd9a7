"""From whatever arrays users have to the flat float64 ones that the C++ takes."""

import operator
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._labelled import paired

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Labels: TypeAlias = tuple[NDArray[np.intc], list[str]]

NOTHING: Array = np.empty(0)


def real(values: ArrayLike) -> Array:
    """Masked entries become NaN. An aligned float64 array is not copied."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = np.ma.array(values)  # NumPy would drop their masks
    array = np.asanyarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"real numbers are needed, not {array.dtype}")
    if isinstance(array, np.ma.MaskedArray) and np.any(array.mask):
        return np.where(array.mask, np.nan, np.asarray(array, np.float64))
    return np.require(array, np.float64, ["ALIGNED", "ENSUREARRAY"])


def flat(values: ArrayLike) -> Array:
    return real(values).ravel()


def flat_as(name: str, values: ArrayLike, shape: Shape) -> Array:
    """Flattened after broadcasting, except that a lone row could be meant as a column."""
    array = real(values)
    fits = array.ndim == len(shape) and all(
        a in (1, b) for a, b in zip(array.shape, shape, strict=True)
    )
    if array.ndim > 0 and not fits:
        raise Error(f"{name} has the shape {array.shape}, where {shape} is needed")
    return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()


def positions(x: ArrayLike, y: ArrayLike, shape: Shape) -> tuple[Array, Array]:
    """1-D x and y beside 2-D values are the axes of a grid."""
    x, y = real(x), real(y)
    if len(shape) == 2 and x.ndim == y.ndim == 1:
        if (y.size, x.size) != shape:
            raise Error(f"the grid has the shape {shape}, and (len y, len x) is {(y.size, x.size)}")
        x, y = x[np.newaxis, :], y[:, np.newaxis]
    return flat_as("x", x, shape), flat_as("y", y, shape)


def points(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, Shape]:
    x, y = np.broadcast_arrays(*map(real, paired(x, y)))
    return x.ravel(), y.ravel(), x.shape


def labels(name: str, values: ArrayLike, shape: Shape | None = None) -> Labels:
    """A number for each sample, and the name of each number, from labels of any kind."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise Error(f"{name} has NaN; each sample needs a label")
    names, numbers = np.unique(array, return_inverse=True)
    numbers = numbers.reshape(array.shape)
    flattened = numbers.ravel() if shape is None else flat_as(name, numbers, shape)
    texts = [f"{label:.15g}" if array.dtype.kind == "f" else str(label) for label in names]
    return flattened.astype(np.intc), texts


def vectors(name: str, values: ArrayLike, length: int = 3) -> Array:
    array = real(values)
    if array.shape[-1:] != (length,):
        raise Error(f"{name} has the shape {array.shape}; its last axis must have length {length}")
    return array


def counts(name: str, value: int | Sequence[int]) -> tuple[int, int]:
    """One count for both axes, or one for each."""
    both = [operator.index(count) for count in np.ravel(value)]
    if len(both) not in (1, 2) or not all(0 < count < 2**31 for count in both):
        raise Error(f"{name} is {value}; give one or two positive counts")
    return both[0], both[-1]
