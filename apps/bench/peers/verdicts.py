"""How often a verdict is wrong, on simulated parts near their limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import sagfit
from lenses import Array

PARTS = 1000
RADIUS = 12.5
NOMINAL = sagfit.Prescription(26, -0.8)
FIGURES = ("band_slope", "band", "pv")
HEADER = [
    "Limit on",
    "Bad parts that pass",
    "Of those, beyond the error bar",
    "Good parts that fail",
    "Of those, beyond the error bar",
    "Undecided",
    "Too close to call",
]


class Outcome(NamedTuple):
    figure: str
    truth: float
    check: sagfit.Check
    undecided: bool


def layout(random: np.random.Generator, across: int) -> tuple[Array, Array]:
    """A grid, or as many random points, in a disc."""
    if random.random() < 0.7:
        x, y = (a.ravel() for a in np.meshgrid(*2 * [np.linspace(-RADIUS, RADIUS, across)]))
    else:
        x, y = random.uniform(-RADIUS, RADIUS, (2, across * across))
    inside = np.hypot(x, y) <= RADIUS
    return x[inside], y[inside]


def judge_part(random: np.random.Generator, figure: str) -> Outcome:
    """An asphere with astigmatism, and ripple of one wave or of twenty."""
    across = int(random.integers(35, 80))
    x, y = layout(random, across)
    spacing = 2 * RADIUS / (across - 1)
    shortest, longest = spacing * random.uniform(2.4, 4), random.uniform(4, 6)
    lengths = np.exp(random.uniform(np.log(1.2 * shortest), np.log(4), int(random.choice([1, 20]))))
    turns, phases = random.uniform(0, 2 * np.pi, (2, len(lengths)))
    waves = 2 * np.pi / lengths * np.array([np.cos(turns), np.sin(turns)])
    noise = 10 ** random.uniform(-6, -4.7)
    heights = (
        noise * 10 ** random.uniform(-0.7, 0.5) * lengths / (np.pi * np.sqrt(2 * len(lengths)))
    )
    astigmatism = 10 ** random.uniform(-4.7, -3.5) / (2 * RADIUS**2)

    def departure(x: Array, y: Array) -> Array:
        return np.array(
            astigmatism * (x * x - y * y) + np.sin(np.c_[x, y] @ waves + phases) @ heights
        )

    slopes = np.array([x, y]) / np.sqrt(26**2 - 0.2 * (x * x + y * y))
    slopes += 2 * astigmatism * np.array([x, -y])
    slopes += waves @ (heights * np.cos(np.c_[x, y] @ waves + phases)).T
    result = sagfit.fit(x, y, *slopes + random.normal(0, noise, slopes.shape), threads=1)

    # The true figure is taken on a dense grid, from the filters' formula for each wave.
    u, v = (a.ravel() for a in np.meshgrid(*2 * [np.linspace(-RADIUS, RADIUS, 200)]))
    u, v = np.array([u, v])[:, result.aperture.contains(u, v)]
    passed = heights * 2 ** -((shortest / lengths) ** 2) * (1 - 2 ** -((longest / lengths) ** 2))
    angles = np.c_[u, v] @ waves + phases
    truth = {
        "pv": np.ptp(departure(u, v)),
        "band": np.sqrt(np.mean((np.sin(angles) @ passed) ** 2)),
        "band_slope": np.sqrt(2 * np.mean((waves @ (passed * np.cos(angles)).T) ** 2)),
    }[figure]
    found = sagfit.analyze(
        result,
        nominal=NOMINAL,
        terms=0,
        band=None if figure == "pv" else (longest, shortest),
        tolerances={figure: truth * 2 ** random.uniform(-1, 1)},
    )
    return Outcome(figure, float(truth), found.checks[0], bool(found.undecided))


def outcomes(parts: int, seed: int) -> list[Outcome]:
    random = np.random.default_rng(seed)
    return [judge_part(random, FIGURES[k % len(FIGURES)]) for k in range(parts)]


def rows(found: list[Outcome]) -> Iterator[list[str]]:
    for figure in (*FIGURES, "all"):
        own = [one for one in found if figure in (one.figure, "all")]
        bad = [one for one in own if one.truth > one.check.limit]
        good = [one for one in own if one.truth <= one.check.limit]
        passed = [one.check for one in bad if one.check.passes]
        rejected = [one.check for one in good if not one.check.passes and not one.undecided]
        yield [
            figure,
            f"{len(passed)} of {len(bad)}",
            str(sum(not check.near_limit for check in passed)),
            f"{len(rejected)} of {len(good)}",
            str(sum(not check.near_limit for check in rejected)),
            str(sum(one.undecided for one in own)),
            str(sum(one.check.near_limit for one in own)),
        ]
