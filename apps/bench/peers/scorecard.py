"""The default fit on random simulated cases: its error against peers, its sigma, its warnings."""

import math
import os
import statistics
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np

import sagfit
from methods import modal_by_schwarz, zonal_on_triangles
from random_cases import HEAVY_TAILS, MOST_SAMPLES, NOISES, draw
from random_surfaces import SURFACES
from results import print_table

DRAWS, WORKERS = 480, 2
# Two equally good methods seldom differ by more on one draw.
BEHIND = 1.5
# If the whole error were one normal variable, 0.3 % of honest error bars would be passed so far.
MOST_SIGMAS = 3
# Enough for an rms over the aperture; sigma is dear at every sample.
SIGMA_POINTS = 300
FIGURES = [
    "Fits",
    "Error / peer's, geometric mean",
    "Worst",
    f"Over {BEHIND}",
    f"Over {MOST_SIGMAS} sigma, no warning",
    "Needless warnings",
]


@dataclass(frozen=True)
class Score:
    seed: int
    surface: str
    noise: str
    description: str
    ratio: float  # our rms height error, apart from piston, over that of the better peer
    sigmas: float  # our rms height error from the pin, over the rms of sigma
    warnings: tuple[str, ...]

    @property
    def is_behind(self) -> bool:
        return not self.ratio <= BEHIND

    @property
    def is_silent_miss(self) -> bool:
        return not self.sigmas <= MOST_SIGMAS and not self.warnings

    @property
    def warns_needlessly(self) -> bool:
        fair = {"outliers"} if self.noise in HEAVY_TAILS else set()
        return self.sigmas <= MOST_SIGMAS and not fair.issuperset(self.warnings)


def score(seed: int, most_samples: int = MOST_SAMPLES) -> Score:
    case = draw(seed, most_samples)
    x, y, z = case.x, case.y, case.truth(case.x, case.y)
    names = seed, case.surface, case.noise, str(case)
    pin = x[case.pin], y[case.pin], z[case.pin]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sagfit.FitWarning)
            result = sagfit.fit(x, y, case.slopes[0], case.slopes[1], pins=[pin], threads=1)
    except sagfit.Error as refusal:
        return Score(*names, math.inf, math.inf, (f"refused: {refusal}",))
    error = result.surface(x, y) - z
    peer = min(np.std(f(x, y, case.slopes) - z) for f in (modal_by_schwarz, zonal_on_triangles))
    some = np.random.default_rng(seed).permutation(len(x))[:SIGMA_POINTS]
    sigmas = np.linalg.norm(error[some]) / np.linalg.norm(result.sigma(x[some], y[some]))
    codes = tuple(warning.code for warning in result.warnings)
    return Score(*names, float(np.std(error) / peer), float(sigmas), codes)


def _row(name: str, scores: Sequence[Score]) -> list[str]:
    ratios = [s.ratio for s in scores]
    counts = np.sum([(s.is_behind, s.is_silent_miss, s.warns_needlessly) for s in scores], axis=0)
    figures = f"{statistics.geometric_mean(ratios):.2f}", f"{max(ratios):.2f}"
    return [name, str(len(scores)), *figures, *map(str, counts)]


def _rows(scores: Sequence[Score], key: str, names: Sequence[str]) -> Iterator[list[str]]:
    for name in names:
        if own := [s for s in scores if getattr(s, key) == name]:
            yield _row(name, own)
    yield _row("**all**", scores)


def report(first_seed: int, draws: int) -> None:
    # The workers' NumPy reads this as it loads. Its threads would only contend with each other.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(WORKERS, get_context("spawn")) as pool:
        scores = list(pool.map(score, range(first_seed, first_seed + draws)))
    print_table(["Surface", *FIGURES], _rows(scores, "surface", list(SURFACES)))
    print_table(["Noise", *FIGURES], _rows(scores, "noise", NOISES))
    faults = [
        [str(s.seed), s.description, f"{s.ratio:.2f}", f"{s.sigmas:.1f}", ", ".join(s.warnings)]
        for s in scores
        if s.is_behind or s.is_silent_miss or s.warns_needlessly
    ]
    if faults:
        print_table(["Seed", "Case", "Error / peer's", "Error / sigma", "Warnings"], faults)
