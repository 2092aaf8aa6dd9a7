"""A surface with all that is known about it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._aperture import Aperture
from ._arrays import Array, Shape, counts, points
from ._drawing import Drawing, Length, Path, drawing_options, text_of
from ._errors import Error, FitWarning, warn
from ._plot import draw
from ._summary import Summary
from ._surface import Surface

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Reconstruction:
    """What a fit gives. Wrap any other surface in one to save, export or analyse it."""

    def __init__(
        self, surface: Surface, unit: str = "mm", aperture: Aperture | None = None
    ) -> None:
        covered = None if aperture is None else aperture._native
        self._native = _core.Reconstruction(surface._native, unit, covered)
        self._weights: Array | None = None

    @classmethod
    def _of(
        cls, native: _core.Reconstruction, shape: Shape = (-1,), depth: int = 1
    ) -> Reconstruction:
        result = cls.__new__(cls)
        weights = native.robust_weights()
        result._native, result._weights = native, weights.reshape(shape) if weights.size else None
        warn(native.warnings(), depth + 1)
        return result

    def __getstate__(self) -> tuple[bytes, Array | None]:
        return _core.to_image(self._native), self._weights

    def __setstate__(self, state: tuple[bytes, Array | None]) -> None:
        self._native, self._weights = _core.from_image(state[0]), state[1]

    def __repr__(self) -> str:
        codes = [warning.code for warning in self.warnings]
        return f"<Reconstruction in {self.unit}: {self.surface}, warnings {codes}>"

    @property
    def surface(self) -> Surface:
        return Surface._of(self._native.surface())

    @property
    def aperture(self) -> Aperture:
        return Aperture(self._native.aperture())

    @property
    def unit(self) -> str:
        return self._native.unit()

    @property
    def summary(self) -> Summary:
        return Summary._of(self._native.summary())

    @property
    def warnings(self) -> list[FitWarning]:
        return [FitWarning(*found) for found in self._native.warnings()]

    @property
    def robust_weights(self) -> Array | None:
        """After a robust fit, each sample's factor from 0 (rejected) to 1."""
        return self._weights

    def sigma(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The standard deviation of heights relative to the pins, without systematic error."""
        x, y, shape = points(x, y)
        return self._native.sigma(x, y).reshape(shape)[()]

    def piece(self, number: int) -> Reconstruction:
        """One piece, counted from 1, as an ordinary result with its own aperture."""
        return Reconstruction._of(self._native.piece(number))

    def covers(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether points lie in the measured aperture."""
        return self.aperture.contains(x, y)

    def save(self, path: Path) -> None:
        _core.save(self._native, path)

    def export(
        self,
        path: Path,
        *,
        grid: int | Sequence[int] | None = None,
        fill_holes: bool = False,
        thickness: Length | None = None,
        **drawing: Unpack[Drawing],
    ) -> None:
        """The extension picks the format: .dat (Zemax grid sag), .step, .sdf, .x3p, .csv or .h5.

        It takes the options of `analyze`. With `nominal`, `align`, `remove` or `band` it writes the
        departure. `clear_aperture` trims a STEP face, and `thickness` then makes it a solid.
        """
        own = {
            "grid": None if grid is None else counts("grid", grid),
            "fill_holes": bool(fill_holes),
            "thickness": text_of(thickness),
        }
        warn(_core.export(self._native, path, drawing_options(self.unit, **drawing) | own))

    def report(
        self,
        path: Path,
        *,
        map: Literal["sag", "departure", "slope", "curvature", "band"] | None = None,
        name: str = "",
        **drawing: Unpack[Drawing],
    ) -> None:
        """Writes a page (.html), or a picture of one map (.png), with the options of `analyze`.

        The map is by default the sag, or with a nominal the departure.
        """
        shown = map or ("sag" if drawing.get("nominal") is None else "departure")
        own = {"map": shown, "name": name}
        warn(_core.report(self._native, path, drawing_options(self.unit, **drawing) | own))

    def plot(
        self,
        map: Literal["sag", "departure", "sigma"] | None = None,
        ax: Any = None,
        **drawing: Unpack[Drawing],
    ) -> Any:
        """Draws one map with Matplotlib, and returns its axes.

        The map is by default the sag, or with any option of `analyze` the departure. Without
        options, that is the departure from the best-fit sphere.
        """
        shown = map or ("departure" if drawing else "sag")
        if shown not in ("sag", "departure", "sigma"):
            raise Error(f"{shown!r} is not one of sag, departure and sigma")
        if shown != "departure":
            return draw(self, shown, ax)
        options = drawing_options(self.unit, **(drawing or Drawing(remove="sphere")))
        return draw(Reconstruction._of(_core.departure(self._native, options)), shown, ax)


def load(path: Path) -> Reconstruction:
    """Reads a surface file, and gives its warnings again."""
    return Reconstruction._of(_core.load(path))
