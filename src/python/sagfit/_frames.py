"""Repeated measurements of one part."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import labels, real
from ._errors import Error
from ._fit import _slopes, fit_options
from ._labelled import is_labelled, laid_out_like, warn_of_units
from ._reconstruction import Reconstruction


def _fit(
    arrays: tuple[ArrayLike, ...], frames: ArrayLike | None, average: bool, options: dict[str, Any]
) -> list[_core.Reconstruction]:
    x, y, dzdx, dzdy = arrays
    warn_of_units(options.get("unit", "mm"), (x, y), (dzdx, dzdy))
    weights = [options.pop(name, None) for name in ("w", "wx", "wy")]
    if frames is None:
        if any(map(is_labelled, arrays)):
            raise Error("a stack is matched by position, so give the values of labelled arrays")
        shape = real(dzdx).shape
        if len(shape) < 2:
            raise Error("give a stack of frames along the first axis, or labels in `frames`")
        x, y = real(x), real(y)
        if len(shape) == 3 and x.ndim == y.ndim == 1:
            x, y = x[np.newaxis, :], y[:, np.newaxis]
        x, y, *weights = (
            real(part)[np.newaxis] if part is not None and np.ndim(part) == len(shape) - 1 else part
            for part in (x, y, *weights)
        )
        frames = np.arange(shape[0]).reshape(-1, *[1] * (len(shape) - 1))
    slopes, shape = _slopes(x, y, dzdx, dzdy, *weights)
    return _core.fit_frames(
        slopes,
        labels("frames", laid_out_like(dzdx, "frames", frames), shape),
        fit_options(**options),
        average,
    )


def fit_frames(
    x: ArrayLike,
    y: ArrayLike,
    dzdx: ArrayLike,
    dzdy: ArrayLike,
    frames: ArrayLike | None = None,
    **options: Any,
) -> list[Reconstruction]:
    """A result for each frame, all with one domain and one pin. The options are those of `fit`.

    `frames` labels each sample, and the results follow the sorted labels. Without it, the slopes
    are a stack along their first axis, and x, y and the weights may be those of one frame.
    """
    return [Reconstruction._of(found) for found in _fit((x, y, dzdx, dzdy), frames, False, options)]


def average_frames(
    x: ArrayLike,
    y: ArrayLike,
    dzdx: ArrayLike,
    dzdy: ArrayLike,
    frames: ArrayLike | None = None,
    **options: Any,
) -> Reconstruction:
    """The mean of the frames of `fit_frames`, with their repeatability in its summary."""
    return Reconstruction._of(_fit((x, y, dzdx, dzdy), frames, True, options)[0])
