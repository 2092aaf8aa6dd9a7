"""xarray's arrays, whose axes are known by name and may come in any order."""

import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core
from ._errors import Error, warn


def is_labelled(values: object) -> bool:
    # Nobody can hold such an array without having imported xarray.
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(values, xarray.DataArray)


def axes_named(model: Any, name: str) -> list[Any]:
    """Whatever their case, and with or without a unit: X, x_mm."""
    return [axis for axis in model.dims if re.split(r"[\W_]", str(axis).lower())[0] == name]


def laid_out_like(model: Any, name: str, values: Any) -> Any:
    """The values in the order of a labelled model's axes. Anything else stays as it is."""
    if not is_labelled(model):
        return values
    xarray = sys.modules["xarray"]
    if not is_labelled(values):
        axes = axes_named(model, name)
        if len(axes) != 1 or np.ndim(values) != 1 or model.ndim != 2:
            return values
        values = xarray.DataArray(values, dims=axes)
    if not set(values.dims) <= set(model.dims):
        return values
    try:
        values, _ = xarray.align(values, model, join="exact", copy=False)
    except ValueError as error:
        raise Error(f"{name} does not lie at the same coordinates as the rest: {error}") from None
    return values.variable.set_dims(dict(model.sizes)).transpose(*model.dims).data


def laid_out(model: Any, **arrays: Any) -> list[Any]:
    """The one way in for the arrays of a call: in the order of the model's axes, and still lazy."""
    return [laid_out_like(model, name, values) for name, values in arrays.items()]


def stacked_like(model: Any, dzdx: Any, dzdy: Any) -> tuple[Any, Any]:
    """Labelled frames with a labelled model's axes last, and any others first, as dzdx has them."""
    dzdy = laid_out_like(dzdx, "dzdy", dzdy)
    if not is_labelled(dzdx):
        return dzdx, laid_out_like(model, "dzdy", dzdy)
    if not set(model.dims) <= set(dzdx.dims) or np.shape(dzdy) != dzdx.shape:
        return dzdx, dzdy
    try:
        sys.modules["xarray"].align(dzdx, model, join="exact", copy=False)
    except ValueError as error:
        raise Error(f"dzdx does not lie at the same coordinates as the plan: {error}") from None
    order = dzdx.get_axis_num(dzdx.transpose(..., *model.dims).dims)
    return np.transpose(dzdx.values, order), np.transpose(dzdy, order)


def paired(x: Any, y: Any) -> tuple[Any, Any]:
    """Labelled positions on the same axes. Two lone axes span a grid with a row for each y."""
    if not (is_labelled(x) and is_labelled(y)) or x.dims == y.dims:
        return x, y
    broadcast = sys.modules["xarray"].broadcast
    x, y = broadcast(x, y) if x.ndim > 1 else broadcast(y, x)[::-1]
    return x, y


def unit_of(values: Any) -> str:
    if not is_labelled(values):
        return ""
    stated = stated_units(values)
    return stated.get("units", stated.get("unit", next(iter(stated.values()), "")))


def stated_units(values: Any) -> dict[str, str]:
    """The attributes of an array or a Dataset that speak of a unit, by lower-case name."""
    return {
        str(name).lower(): str(text)
        for name, text in values.attrs.items()
        if "unit" in str(name).lower()
    }


def _is_in(unit: str, stated: str) -> bool:
    try:
        return _core.length_unit(stated) == _core.length_unit(unit)
    except Error:
        return stated == unit


def warn_of_units(unit: str | None, lengths: Sequence[Any], slopes: Sequence[Any] = ()) -> None:
    """For numbers that are taken as they are, since arithmetic may have outdated an attribute."""
    others = {unit_of(part) for part in slopes} - {"", "1", "rad"}
    # Without a unit of the call's own, the lengths must at least agree.
    stated_lengths = [name for name in map(unit_of, lengths) if name]
    others |= {name for name in stated_lengths if not _is_in(unit or stated_lengths[0], name)}
    if others:
        stated = " and ".join(sorted(others))
        advice = "convert the values, or use fit_dataset"
        warn([("unit_unclear", f"an array states {stated}, which was not applied; {advice}")], 2)
