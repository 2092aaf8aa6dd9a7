"""The figures of a fit, and the record of its searches."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class SmoothingTrial(NamedTuple):
    smoothing: float
    slope_residual_rms: float
    effective_parameters: float


class SpanTrial(NamedTuple):
    """The fits on one set of spans. A lower score is better."""

    spans: tuple[int, int]
    score: float
    smoothings: tuple[SmoothingTrial, ...]
    stop: str


class Search(NamedTuple):
    """`trials[chosen]` gave the surface, and `stop` says why no finer spans were tried."""

    trials: tuple[SpanTrial, ...]
    chosen: int
    stop: str


class Base(NamedTuple):
    """The shape that a fit was smoothed towards. Radius and conic are None without a conic."""

    description: str
    nominal: bool
    radius: float | None
    conic: float | None
    vertex: tuple[float, float]
    radial_terms: int
    degree: int
    held_out_rms: float
    held_out_rms_without: float


class UnevenNoise(NamedTuple):
    """What the learnt weights allow for.

    The ratios are of standard deviations: dzdx over dzdy, and the worst part of the aperture over
    the best. `tail_degrees` is that of Student's t, or 0 for normal tails.
    """

    description: str
    axis_ratio: float
    place_ratio: float
    tail_degrees: float


class Landing(NamedTuple):
    """The rms landing errors of a design. The second is from targets held out of a fit."""

    at_targets: float
    between_targets: float
    tolerance: float


class RayFigures(NamedTuple):
    """The spots' rms residual, and what a unit rise of the pin does to the curvature and shape."""

    landing_error_rms: float
    power_per_distance: float
    rms_per_distance: float


class Tile(NamedTuple):
    """A sub-aperture. Its tilt is what its dzdx and dzdy have beyond the surface's."""

    name: str
    samples: int
    tilt: tuple[float, float]
    slope_residual_rms: float
    centre: tuple[float, float]


class Piece(NamedTuple):
    """A smooth part of a surface with creases. It has a name if the pieces were labelled."""

    samples: int
    area: float
    centre: tuple[float, float]
    name: str


class Repeatability(NamedTuple):
    """The standard deviation of one frame's heights, less piston and tilt, in rms."""

    frames: int
    rms: float


class RoleSource(NamedTuple):
    """The column or dataset that a role came from, and the unit that it was taken in."""

    source: str
    unit: str


class ReadAs(NamedTuple):
    """How a file was read."""

    format: str
    roles: dict[str, RoleSource]
    notes: tuple[str, ...]


def read_as_of(found: Any) -> ReadAs | None:
    if found is None:
        return None
    name, roles, notes = found
    return ReadAs(name, {role: RoleSource(*rest) for role, *rest in roles}, tuple(notes))


@dataclass(frozen=True)
class Summary:
    """The figures of `sagfit fit --json`. A surface that was not fitted has no samples."""

    samples: int
    samples_skipped: int
    samples_rejected: int
    heights: int
    spans: tuple[int, int]
    smoothing: float
    robust: bool
    domain: tuple[float, float, float, float]
    pins: tuple[tuple[float, float, float], ...]
    slope_residual_rms: float
    slope_noise: float
    height_residual_rms: float
    effective_parameters: float
    seconds: float
    search: Search | None = None
    base: Base | None = None
    landing: Landing | None = None
    slope_noise_length: float = 0.0
    read_as: ReadAs | None = field(default=None, hash=False)
    lenslet: float = 0.0
    rays: RayFigures | None = None
    cutoff_wavelength: float = 0.0
    uneven_noise: UnevenNoise | None = None
    tiles: tuple[Tile, ...] = ()
    frame: str | None = None
    repeatability: Repeatability | None = None
    height_noise: float | None = None
    pieces: tuple[Piece, ...] = ()

    @classmethod
    def _of(cls, figures: dict[str, Any]) -> Summary:
        if figures["search"] is not None:
            found, chosen, reason = figures["search"]
            trials = tuple(
                SpanTrial(spans, score, tuple(SmoothingTrial(*t) for t in tried), stop)
                for spans, score, tried, stop in found
            )
            figures = figures | {"search": Search(trials, chosen, reason)}
        if "base" in figures:
            base = Base(*figures["base"])
            has_conic = not math.isnan(figures["base"][2])
            figures = figures | {
                "base": base if has_conic else base._replace(radius=None, conic=None)
            }
        records = {
            "rays": RayFigures,
            "landing": Landing,
            "uneven_noise": UnevenNoise,
            "repeatability": Repeatability,
        }
        figures = figures | {k: kind(*figures[k]) for k, kind in records.items() if k in figures}
        figures = figures | {"read_as": read_as_of(figures["read_as"])}
        figures = figures | {"tiles": tuple(Tile(*tile) for tile in figures["tiles"])}
        figures = figures | {"pieces": tuple(Piece(*piece) for piece in figures["pieces"])}
        return cls(**figures)
