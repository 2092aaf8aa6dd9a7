"""Readers for measurement files. Their options are the command's flags."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._aperture import Aperture
from ._arrays import Array, flat
from ._drawing import Length, Path
from ._errors import Error, warn
from ._rays import Element, Prescription, Source, System, shape_of
from ._summary import ReadAs, read_as_of
from ._surface import Surface


@dataclass(frozen=True, eq=False)
class SlopeData:
    x: Array
    y: Array
    dzdx: Array
    dzdy: Array
    wx: Array | None
    wy: Array | None
    unit: str
    read_as: ReadAs | None = None
    labels: NDArray[np.str_] | None = None


@dataclass(frozen=True, eq=False)
class HeightGrid:
    x: Array
    y: Array
    z: Array
    unit: str
    aperture: Aperture | None = None
    read_as: ReadAs | None = None


@dataclass(frozen=True, eq=False)
class ProfileData:
    x: Array
    dzdx: Array
    unit: str
    read_as: ReadAs | None = None
    # The (p, q, angle) that a DABAM description states.
    ellipse: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class SystemFile:
    """`unknown` and `mask` are the marked elements, from 0."""

    system: System
    unknown: int | None
    mask: int | None


Columns: TypeAlias = Mapping[str, str | int]


def read_options(
    columns: Columns | None = None,
    pitch: ArrayLike | None = None,
    *,
    unit: str | None = None,
    slope_unit: str | None = None,
    flip_y: bool = False,
    no_data: float | None = None,
    index: tuple[float, float] | None = None,
    mirror: bool = False,
    y_slopes: Path | None = None,
    mask: Path | None = None,
    wavelength: Length | None = None,
    slope_scale: float | None = None,
    angles: bool = False,
    reference: Path | None = None,
    focal_length: Length | None = None,
    pixel_size: Length | None = None,
    tiles: str | int | None = None,
    frames: str | int | None = None,
    piece_labels: Path | int | None = None,
) -> dict[str, Any]:
    if mirror and index is not None:
        raise Error("give index or mirror, and not both")
    lengths = {"wavelength": wavelength, "focal_length": focal_length, "pixel_size": pixel_size}
    return {name: None if length is None else str(length) for name, length in lengths.items()} | {
        "mask": mask,
        "tile_column": None if tiles is None else str(tiles),
        "piece_column": None if piece_labels is None else str(piece_labels),
        "frame_column": None if frames is None else str(frames),
        "slope_scale": slope_scale,
        "angles": angles,
        "reference": reference,
        "columns": {role: str(name) for role, name in (columns or {}).items()},
        "pitch": None
        if pitch is None or isinstance(pitch, str)
        else np.broadcast_to(flat(pitch), 2).tolist(),
        "pitch_text": pitch if isinstance(pitch, str) else None,
        "stated_unit": unit,
        "slope_unit": slope_unit,
        "flip_y": flip_y,
        "no_data": no_data,
        "index": index,
        "mirror": mirror,
        "y_slopes": y_slopes,
    }


def read_slopes(
    path: Path,
    *,
    unit: str | None = None,
    slope_unit: str | None = None,
    pitch: ArrayLike | None = None,
    columns: Columns | None = None,
    flip_y: bool = False,
    no_data: float | None = None,
    index: tuple[float, float] | None = None,
    mirror: bool = False,
    y_slopes: Path | None = None,
    mask: Path | None = None,
    wavelength: Length | None = None,
    slope_scale: float | None = None,
    angles: bool = False,
    reference: Path | None = None,
    focal_length: Length | None = None,
    pixel_size: Length | None = None,
    tiles: str | int | None = None,
    frames: str | int | None = None,
) -> SlopeData:
    """Reads slopes, normals or rays, in any format that sagfit knows.

    With `tiles` or `frames`, the name of a column or an axis, `labels` has each sample's.
    """
    options = read_options(
        columns,
        pitch,
        unit=unit,
        slope_unit=slope_unit,
        flip_y=flip_y,
        no_data=no_data,
        index=index,
        mirror=mirror,
        y_slopes=y_slopes,
        mask=mask,
        wavelength=wavelength,
        slope_scale=slope_scale,
        angles=angles,
        reference=reference,
        focal_length=focal_length,
        pixel_size=pixel_size,
        tiles=tiles,
        frames=frames,
    )
    (x, y, dzdx, dzdy, wx, wy, group), unit, warnings, how, names = _core.read_slopes(path, options)
    warn(warnings)
    return SlopeData(
        x,
        y,
        dzdx,
        dzdy,
        wx if wx.size else None,
        wy if wy.size else None,
        unit,
        read_as_of(how),
        np.array(names)[group.astype(int)] if names else None,
    )


def read_height_grid(
    path: Path,
    *,
    unit: str | None = None,
    pitch: ArrayLike | None = None,
    columns: Columns | None = None,
    flip_y: bool = False,
    no_data: float | None = None,
    mask: Path | None = None,
    wavelength: Length | None = None,
) -> HeightGrid:
    """Where there are no data, z continues the rest smoothly, and `aperture` leaves it out."""
    options = read_options(
        columns, pitch, unit=unit, flip_y=flip_y, no_data=no_data, mask=mask, wavelength=wavelength
    )
    (x, y, z), unit, warnings, covered, how = _core.read_height_grid(path, options)
    warn(warnings)
    aperture = None if covered is None else Aperture(covered)
    return HeightGrid(x, y, z.reshape(y.size, x.size), unit, aperture, read_as_of(how))


def read_profile(
    path: Path,
    *,
    unit: str | None = None,
    slope_unit: str | None = None,
    columns: Columns | None = None,
    no_data: float | None = None,
    wavelength: Length | None = None,
    slope_scale: float | None = None,
    angles: bool = False,
) -> ProfileData:
    options = read_options(
        columns,
        None,
        unit=unit,
        slope_unit=slope_unit,
        no_data=no_data,
        wavelength=wavelength,
        slope_scale=slope_scale,
        angles=angles,
    )
    (x, dzdx), unit, warnings, how, ellipse = _core.read_profile(path, options)
    warn(warnings)
    return ProfileData(x, dzdx, unit, read_as_of(how), ellipse)


def read_system(path: Path) -> SystemFile:
    """Reads an optical system from TOML."""
    found, unknown, mask = _core.read_system(path)
    elements = [
        replace(
            Element(shape_of(shape), *rest), aperture=aperture and Aperture(aperture), tilt=tilt
        )
        for shape, *rest, aperture, tilt in found["elements"]
    ]
    return SystemFile(System(Source(*found["source"]), elements, found["unit"]), unknown, mask)


def read_nominal(
    path: Path, unit: str = "mm", *, surface: int | None = None
) -> Prescription | Surface:
    """A saved surface, a height map, a Zemax lens or a system file with one surface, in `unit`.

    `surface` chooses one of a Zemax lens, by its number there.
    """
    shape, warnings = _core.read_nominal(path, unit, surface)
    warn(warnings)
    return shape_of(shape)
