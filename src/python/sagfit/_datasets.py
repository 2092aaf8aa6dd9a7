"""From an xarray Dataset of slopes, and back to one of heights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import flat, flat_as
from ._errors import Error, warn
from ._fit import fit
from ._labelled import laid_out_like, stated_units, unit_of, warn_of_units
from ._reconstruction import Reconstruction

_REQUIRED = ("x", "y", "dzdx", "dzdy")
_OPTIONAL = ("w", "wx", "wy", "sigma", "mask")


def _units_of_all(dataset: Any) -> tuple[str, str]:
    """The Dataset's own units of length and of slope. Any other that it states is named."""
    stated = stated_units(dataset)
    found = [
        stated.pop(f"{kind}_unit", stated.pop(f"{kind}_units", "")) for kind in ("length", "slope")
    ]
    for name, text in stated.items():
        warn(
            [
                (
                    "unit_unclear",
                    f"the Dataset's {name}, {text!r}, was not applied; give each array its units",
                )
            ],
            2,
        )
    return found[0], found[1]


def fit_dataset(
    dataset: Any, *, columns: Mapping[str, str] | None = None, angles: bool = False, **options: Any
) -> Reconstruction:
    """Fits an xarray Dataset, with the options of `fit`.

    It takes x, y, dzdx and dzdy, and any of w, wx, wy, sigma and mask; `columns` gives other names
    for those roles. The axes may come in any order, and `units` attributes are applied. With
    `angles`, values in rad, mrad and the like are angles, whose tangents are the slopes.
    """
    if not hasattr(dataset, "data_vars"):
        raise TypeError(f"an xarray Dataset is needed, not {type(dataset).__name__}")
    names = {role: role for role in _REQUIRED + _OPTIONAL} | dict(columns or {})
    if unknown := set(names) - {*_REQUIRED, *_OPTIONAL}:
        raise Error(
            f"{', '.join(sorted(unknown))} is no role; there are {', '.join(_REQUIRED + _OPTIONAL)}"
        )
    # A bare dimension would pass for a coordinate that counts from 0.
    arrays = {role: dataset[name] for role, name in names.items() if name in dataset.variables}
    for role in (*_REQUIRED, *(role for role, name in (columns or {}).items() if name)):
        if role not in arrays:
            held = ", ".join(map(str, dataset.variables))
            raise Error(
                f"there is no {names[role]!r} among {held}; name it as columns={{{role!r}: NAME}}"
            )
    of_length, of_slope = _units_of_all(dataset)
    lengths = [unit_of(arrays[axis]) or of_length for axis in "xy"]
    stated = {_core.length_unit(name) for name in lengths if name}
    if len(units := stated | ({options.pop("unit")} if "unit" in options else set())) > 1:
        raise Error(f"the lengths are said to be in {' and in '.join(sorted(units))}")
    if "sigma" in arrays:
        if "w" in arrays:
            raise Error("both w and sigma give weights; leave one out, as with columns={'w': ''}")
        arrays["w"] = 1 / arrays["sigma"] ** 2
    dzdx, dzdy = arrays["dzdx"], arrays["dzdy"]
    if "mask" in arrays:
        dzdx, dzdy = (part.where(abs(arrays["mask"]) > 0) for part in (dzdx, dzdy))
    if dzdx.ndim > max(2, arrays["x"].ndim):
        raise Error(f"the slopes have the axes {dzdx.dims}; select one frame")
    weights = {role: arrays[role] for role in ("w", "wx", "wy") if role in arrays}
    unit = units.pop() if units else "mm"
    slope_units = unit_of(arrays["dzdx"]) or of_slope, unit_of(arrays["dzdy"]) or of_slope
    values = flat(dzdx), flat_as("dzdy", laid_out_like(dzdx, "dzdy", dzdy), dzdx.shape)
    along_x, along_y, doubts = _core.plain_slopes(*values, slope_units, unit, angles)
    warn(doubts)
    dzdx, dzdy = (dzdx.copy(data=part.reshape(dzdx.shape)) for part in (along_x, along_y))
    dzdx.attrs = dzdy.attrs = {}
    return fit(arrays["x"], arrays["y"], dzdx, dzdy, unit=unit, **weights, **options)


def to_dataset(result: Reconstruction, x: ArrayLike, y: ArrayLike, *, sigma: bool = False) -> Any:
    """An xarray Dataset of z, dzdx and dzdy on these axes, with NaN where nothing was measured."""
    import xarray

    warn_of_units(result.unit, (x, y))
    across, up = flat(x), flat(y)
    grid = across[np.newaxis, :], up[:, np.newaxis]
    length = {"units": result.unit}
    z, dzdx, dzdy = result.surface.evaluate(*grid)
    fields = {"z": (z, length), "dzdx": (dzdx, {}), "dzdy": (dzdy, {})}
    if sigma:
        fields["sigma_z"] = (result.sigma(*grid), length)
    is_measured = result.covers(*grid)
    return xarray.Dataset(
        {
            name: (("y", "x"), np.where(is_measured, values, np.nan), dict(attrs))
            for name, (values, attrs) in fields.items()
        },
        {"x": ("x", across, dict(length)), "y": ("y", up, dict(length))},
    )
