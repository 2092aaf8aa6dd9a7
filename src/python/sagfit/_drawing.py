"""What a part is judged against, as the options of analyses, reports and exports."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np

from ._errors import Error
from ._rays import Element, Prescription
from ._surface import Surface

if TYPE_CHECKING:
    from ._reconstruction import Reconstruction

Path: TypeAlias = str | os.PathLike[str]
# A number in the unit of the data, or text with its own, such as "632.8nm".
Length: TypeAlias = float | str
Nominal: TypeAlias = "Prescription | Surface | Reconstruction | Element | Path"
Removal: TypeAlias = Literal["none", "piston", "tilt", "power", "sphere"]


class Drawing(TypedDict, total=False):
    """The options of `analyze` that other functions take too."""

    nominal: Nominal | None
    nominal_surface: int | None
    align: bool
    remove: Removal | None
    clear_aperture: Length | None
    centre: tuple[float, float]
    obscuration: Length
    band: tuple[Length, Length] | None
    tolerances: Mapping[str, Length] | None
    on_part: bool
    guard_band: bool
    iso_10110: bool
    wavelength: str | None


def text_of(length: Length | None) -> str | None:
    return length if length is None or isinstance(length, str) else repr(float(length))


def _as_element(nominal: Nominal | None, unit: str | None) -> Element | None:
    from ._reconstruction import Reconstruction  # it imports this module

    if isinstance(nominal, Reconstruction):
        if nominal.unit != unit:
            raise Error(
                f"the nominal is in {nominal.unit}; save it and give its file, which is converted"
            )
        return Element(nominal.surface, aperture=nominal.aperture)
    if isinstance(nominal, Prescription | Surface):
        return Element(nominal)
    if not isinstance(nominal, Element | str | os.PathLike | None):
        raise TypeError(
            "the nominal must be a Prescription or a Surface, a result, an Element or a file"
        )
    return nominal if isinstance(nominal, Element) else None


def drawing_options(
    unit: str | None = None,
    *,
    nominal: Nominal | None = None,
    nominal_surface: int | None = None,
    align: bool = False,
    remove: Removal | None = None,
    clear_aperture: Length | None = None,
    centre: tuple[float, float] = (0.0, 0.0),
    obscuration: Length = 0.0,
    band: tuple[Length, Length] | None = None,
    tolerances: Mapping[str, Length] | None = None,
    zernike: str = "noll",
    terms: int = 0,
    spectrum: bool = False,
    on_part: bool = False,
    guard_band: bool = False,
    iso_10110: bool = False,
    wavelength: str | None = None,
) -> dict[str, Any]:
    element = _as_element(nominal, unit)
    placed = element or Element()
    if not isinstance(clear_aperture, str | None) and np.ndim(clear_aperture) > 0:
        raise Error(
            "clear_aperture is a diameter, or text such as '200x20'; give centre=(x, y) apart"
        )
    longest, shortest = (None, None) if band is None else band
    return {
        "nominal": element and element.shape,
        "nominal_file": None if element else nominal,
        "nominal_aperture": placed.aperture and placed.aperture._native,
        "nominal_surface": nominal_surface,
        "placement": [*placed.position, *placed.tilt],
        "align": bool(align),
        "remove": remove,
        "clear_aperture": text_of(clear_aperture),
        "centre": tuple(centre),
        "obscuration": text_of(obscuration),
        "longest": text_of(longest),
        "shortest": text_of(shortest),
        "tolerances": {figure: text_of(limit) for figure, limit in (tolerances or {}).items()},
        "scheme": zernike,
        "terms": terms,
        "spectrum": bool(spectrum),
        "on_part": bool(on_part),
        "guard_band": bool(guard_band),
        "iso_10110": bool(iso_10110),
        "wavelength": text_of(wavelength),
    }
