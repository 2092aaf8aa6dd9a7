"""The figures of a fit, and the record of its searches."""

from __future__ import annotations

from dataclasses import dataclass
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

    @classmethod
    def _of(cls, figures: dict[str, Any]) -> Summary:
        if figures["search"] is not None:
            found, chosen, reason = figures["search"]
            trials = tuple(
                SpanTrial(spans, score, tuple(SmoothingTrial(*t) for t in tried), stop)
                for spans, score, tried, stop in found
            )
            figures = figures | {"search": Search(trials, chosen, reason)}
        return cls(**figures)
