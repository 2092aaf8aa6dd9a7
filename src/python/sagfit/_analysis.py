"""A part against its drawing."""

from __future__ import annotations

import json
import math
import os
import pathlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _core
from ._arrays import Array
from ._drawing import Drawing, Length, Nominal, Path, Removal, drawing_options
from ._errors import FitWarning, warn
from ._reconstruction import Reconstruction
from ._surface import Surface

if TYPE_CHECKING:
    from typing_extensions import Unpack


class BestFit(NamedTuple):
    radius: float
    conic: float
    vertex: tuple[float, float, float]
    residual_rms: float


class ZernikeTerm(NamedTuple):
    """m > 0 is a cosine, m < 0 a sine."""

    number: int
    n: int
    m: int
    coefficient: float


class Alignment(NamedTuple):
    """The nominal's pose, with tilts in degrees. What is undetermined stays as it was given."""

    position: tuple[float, float, float]
    tilt: tuple[float, float, float]
    undetermined: tuple[str, ...]


class Band(NamedTuple):
    longest: float
    shortest: float
    rms: float
    slope_rms: float


class Spectrum(NamedTuple):
    """A power spectral density: in two dimensions and averaged round rings, or along an axis."""

    frequency: Array
    density: Array


class Iso10110(NamedTuple):
    """Three PV figures and three rms ones. `rii` is the rotationally invariant irregularity."""

    power: float
    irregularity: float
    rii: float
    rms_t: float
    rms_i: float
    rms_a: float


class Check(NamedTuple):
    """One figure against its tolerance. The error bar is NaN if it is unknown."""

    figure: str
    value: float
    limit: float
    error_bar: float
    passes: bool
    near_limit: bool


def _plain(value: Any) -> Any:
    """JSON has null for NaN, and lists for tuples."""
    if isinstance(value, list):
        return tuple(map(_plain, value))
    return math.nan if value is None else value


def _values(record: dict[str, Any]) -> list[Any]:
    return [_plain(value) for value in record.values()]


def _best_fit(record: dict[str, Any]) -> BestFit:
    fit = BestFit(*_values(record))
    return fit._replace(radius=math.inf) if record["radius"] is None else fit


@dataclass(frozen=True)
class Analysis:
    """PV and rms follow the removal; the best fits and the Zernike terms come before it."""

    pv: float
    rms: float
    slope_rms: float
    area: float
    sphere: BestFit
    conic: BestFit
    zernike: list[ZernikeTerm]
    zernike_centre: tuple[float, float]
    zernike_radius: float
    alignment: Alignment | None = None
    fitted_radius: float | None = None
    radius_error: float | None = None
    band: Band | None = None
    spectrum: Spectrum | None = field(default=None, compare=False)
    checks: tuple[Check, ...] = ()
    verdict: Literal["pass", "fail"] | None = None
    warnings: Sequence[FitWarning] = field(default=(), compare=False)
    pieces: tuple[Analysis, ...] = ()
    # The codes of what kept a figure from being judged.
    undecided: tuple[str, ...] = ()
    fitted_radius_y: float | None = None
    radius_y_error: float | None = None
    iso_10110: Iso10110 | None = None
    tangential_slope_rms: float = math.nan
    sagittal_slope_rms: float = math.nan
    # Of the band's rms and of its rms slope.
    band_error_bars: tuple[float, float] | None = field(default=None, compare=False)
    spectrum_x: Spectrum | None = field(default=None, compare=False)
    spectrum_y: Spectrum | None = field(default=None, compare=False)
    zernike_residual_rms: float = math.nan

    @classmethod
    def _of(cls, native: _core._Analysis) -> Analysis:
        text, spectra, warnings = native
        rings, along_x, along_y = [Spectrum(*s) if s[0].size else None for s in spectra] or [
            None
        ] * 3
        found = json.loads(text)
        series = found["zernike"]
        band = _values(found.get("band", {}))
        return cls(
            found["pv"],
            found["rms"],
            found["slope_rms"],
            found["area"],
            _best_fit(found["sphere"]),
            _best_fit(found["conic"]),
            [ZernikeTerm(*_values(term)) for term in series["terms"]],
            _plain(series["centre"]),
            series["radius"],
            Alignment(*_values(found["alignment"])) if "alignment" in found else None,
            (found["fitted_radius"] or math.inf) if "fitted_radius" in found else None,
            _plain(found["radius_error"]) if "radius_error" in found else None,
            Band(*band[:4]) if band else None,
            rings,
            tuple(Check(*_values(check)[:6]) for check in found.get("checks", ())),
            found.get("verdict"),
            [FitWarning(*warning) for warning in warnings],
            tuple(cls._of((json.dumps(piece), [], [])) for piece in found.get("pieces", ())),
            tuple(found.get("undecided", ())),
            _plain(found["fitted_radius_y"]) if "fitted_radius_y" in found else None,
            _plain(found["radius_y_error"]) if "radius_y_error" in found else None,
            Iso10110(*_values(found["iso_10110"])) if "iso_10110" in found else None,
            _plain(found["tangential_slope_rms"]),
            _plain(found["sagittal_slope_rms"]),
            (band[4], band[5]) if band else None,
            along_x,
            along_y,
            _plain(series["residual_rms"]),
        )


class Inspection(NamedTuple):
    """One saved surface, with its analysis or else an error."""

    input: pathlib.Path
    analysis: Analysis | None
    error: str | None


def _wrapped(result: Reconstruction | Surface) -> _core.Reconstruction:
    return (Reconstruction(result) if isinstance(result, Surface) else result)._native


def analyze(
    result: Reconstruction | Surface,
    *,
    clear_aperture: Length | None = None,
    centre: tuple[float, float] = (0.0, 0.0),
    obscuration: Length = 0.0,
    nominal: Nominal | None = None,
    remove: Removal = "piston",
    zernike: Literal["noll", "ansi", "fringe"] = "noll",
    terms: int = 15,
    nominal_surface: int | None = None,
    align: bool = False,
    band: tuple[Length, Length] | None = None,
    spectrum: bool = False,
    tolerances: Mapping[str, Length] | None = None,
    on_part: bool = False,
    guard_band: bool = False,
    iso_10110: bool = False,
    wavelength: str | None = None,
) -> Analysis:
    """Over the measured aperture, within any clear aperture and obscuration (both diameters).

    The nominal is a shape, a result, a file, or an `Element` that places one. `align` fits its
    pose, and `remove="sphere"` its radius. `band` is the longest and the shortest wavelength.
    `tolerances` are those of the command, as in `{"pv": "500nm"}`; a limit in fringes, such as
    "0.5fr", needs the `wavelength`. A clear aperture such as "200x20" is a rectangle, and `on_part`
    moves it with the aligned part. With `guard_band`, a figure near its limit is undecided.
    """
    part = _wrapped(result)
    options = drawing_options(
        part.unit(),
        nominal=nominal,
        nominal_surface=nominal_surface,
        align=align,
        remove=remove,
        clear_aperture=clear_aperture,
        centre=centre,
        obscuration=obscuration,
        band=band,
        tolerances=tolerances,
        zernike=zernike,
        terms=terms,
        spectrum=spectrum,
        on_part=on_part,
        guard_band=guard_band,
        iso_10110=iso_10110,
        wavelength=wavelength,
    )
    found = _core.analyze(part, options)
    warn(found[2])
    return Analysis._of(found)


def departure(result: Reconstruction | Surface, **drawing: Unpack[Drawing]) -> Reconstruction:
    """The surface less the nominal and the removal, as `analyze` has it; or a band of that."""
    part = _wrapped(result)
    return Reconstruction._of(_core.departure(part, drawing_options(part.unit(), **drawing)))


def inspect_files(
    inputs: Path | Iterable[Path], *, summary: Path | None = None, **drawing: Unpack[Drawing]
) -> list[Inspection]:
    """Analyses saved surfaces, and those directly inside folders. `summary` gets a table of them.

    A file that fails stops no other, and draws the warning `job_failed`.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    options = drawing_options(terms=15, **drawing) | {"summary": summary}
    inspections = []
    for path, found, error in _core.inspect_files(paths, options):
        own = [(code, f"{path}: {message}") for code, message in found[2]] if found else []
        warn(own if found else [("job_failed", error)])
        inspections.append(Inspection(path, Analysis._of(found) if found else None, error or None))
    return inspections
