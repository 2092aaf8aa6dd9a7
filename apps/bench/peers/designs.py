"""Random designs with known answers, each from a flat, and judged by fresh rays traced in NumPy."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sagfit

Array = NDArray[Any]  # complex too, for the complex-step derivative
Sag = Callable[[Array, Array], Array]

DRAWS = 300
KINDS = ("collimator", "oval", "dome", "off-axis mirror", "folded mirror", "freeform")
HEADER = [
    "Design",
    "Cases",
    "Reach their targets",
    "Fresh rays within the tolerance",
    "Outside it, with no warning",
    "Time, median and worst",
]
RADIUS = 10.0
STEEPEST = 75.0
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Case:
    """In the surface's own axes. Rays come from `source`, or along it if that is a beam."""

    sag: Sag
    source: Array
    is_beam: bool
    indices: tuple[float, float]
    distance: float
    fold: float = 0.0

    @property
    def is_mirror(self) -> bool:
        return self.indices[0] == self.indices[1]

    def arriving(self, points: Array) -> Array:
        along = self.source + 0 * points if self.is_beam else points - self.source
        return unit(along)

    def turned(self, arriving: Array, dzdx: Array, dzdy: Array) -> Array:
        normal = unit(np.stack([-dzdx, -dzdy, np.ones_like(dzdx)], -1))
        ratio = self.indices[0] / self.indices[1]
        cosine = np.sum(arriving * normal, -1, keepdims=True)
        root = np.sqrt(1 - ratio**2 * (1 - cosine**2))
        return unit(
            ratio * arriving + ((-root if self.is_mirror else root) - ratio * cosine) * normal
        )

    def rays(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Points of the true surface, the directions to and from them, and its slope there."""
        step = 1e-30j
        dzdx, dzdy = (self.sag(x + a, y + b).imag / step.imag for a, b in ((step, 0), (0, step)))
        points = np.stack([x, y, self.sag(x, y)], -1)
        arriving = self.arriving(points)
        return points, arriving, self.turned(arriving, dzdx, dzdy), np.hypot(dzdx, dzdy)

    def to_system(self, vectors: Array) -> Array:
        cos, sin = np.cos(np.radians(self.fold)), np.sin(np.radians(self.fold))
        return np.asarray(vectors @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]))

    @property
    def axis(self) -> Array:
        """From the surface to the last one, and normal to that, in the system's axes."""
        return np.array([0.0, 1, 0] if self.fold else [0.0, 0, -1 if self.is_mirror else 1])

    def landings(self, points: Array, leaving: Array) -> Array:
        points, leaving = self.to_system(points), self.to_system(leaving)
        run = (self.distance - points @ self.axis) / (leaving @ self.axis)
        return np.asarray(points + np.where(run > 0, run, np.nan)[:, None] * leaving)


def unit(vectors: Array) -> Array:
    scaled: Array = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return scaled


def conic(radius: float, constant: float, offset: float = 0) -> Sag:
    def sag(x: Array, y: Array) -> Array:
        squared = x**2 + (y + offset) ** 2
        return np.asarray(
            squared / radius / (1 + np.sqrt(1 - (1 + constant) * squared / radius**2))
        )

    return lambda x, y: sag(x, y) - sag(0 * x, 0 * y)


def oval(near: float, far: float, index: float) -> Sag:
    def sag(x: Array, y: Array) -> Array:
        z = 0 * x * y
        for _ in range(40):
            a, b = (np.sqrt(x**2 + y**2 + (z - end) ** 2) for end in (-near, far))
            excess = a + index * b - near - index * far
            z = z - excess / ((z + near) / a + index * (z - far) / b)
        return np.where(abs(excess) < 1e-9, z, np.nan)

    return sag


def with_freeform(random: np.random.Generator, base: Sag, size: float) -> Sag:
    powers = [(i, j) for i in range(5) for j in range(5 - i) if i + j > 1]
    terms = list(zip(powers, size * random.normal(size=len(powers)), strict=True))
    return lambda x, y: sum(
        (c * (x / RADIUS) ** i * (y / RADIUS) ** j for (i, j), c in terms), base(x, y)
    )


def draw(random: np.random.Generator, kind: str) -> Case:
    index, near = random.uniform(1.4, 1.9), RADIUS * 10 ** random.uniform(-0.4, 0.7)
    far, source = RADIUS * 10 ** random.uniform(0.5, 1.5), np.array([0, 0, -near])
    beam = np.array([0.0, 0, 1])
    if kind == "collimator" and random.random() < 0.5:
        return Case(conic(near * (index - 1), -(index**2)), source, False, (1, index), far)
    if kind == "collimator":
        return Case(conic(near * (1 / index - 1), -(index**-2)), source, False, (index, 1), far)
    if kind == "oval":
        return Case(oval(near, far, index), source, False, (1, index), far)
    if kind == "dome":
        radius = RADIUS / np.sin(np.radians(random.uniform(40, STEEPEST)))
        sag = with_freeform(random, conic(-radius, random.uniform(-0.3, 0)), 0.02)
        return Case(sag, -radius * random.uniform(0.7, 1.3) * beam, False, (index, 1), far)
    if kind == "off-axis mirror":
        offset = RADIUS * random.uniform(1, 3)
        focus = np.array([0, -offset, offset**2 / (4 * near) - near])
        return Case(conic(-2 * near, -1, offset), focus, False, (1, 1), 2 * far)
    sag = with_freeform(random, conic(random.choice([-1, 1]) * 4 * far, 0), 0.1)
    if kind == "folded mirror":
        return Case(sag, np.array([0, 1, 1]) / np.sqrt(2), True, (1, 1), far, 45)
    is_beam = bool(random.random() < 0.5)
    indices = (1, index) if random.random() < 0.5 else (index, 1)
    return Case(sag, beam if is_beam else 3 * source, is_beam, indices, far)


def is_possible(case: Case) -> bool:
    """No ray is steeper than the limit, grazes a surface or lands behind the last."""
    grazing = np.cos(np.radians(80))
    x, y = disc(61)
    with np.errstate(all="ignore"):
        points, arriving, leaving, slope = case.rays(x, y)
        normal = unit(case.indices[0] * arriving - case.indices[1] * leaving)
        cosines = [np.sum(normal * arriving, -1), np.sum(normal * leaving, -1)]
        return bool(
            np.isfinite(case.landings(points, leaving)).all()
            and slope.max() < np.tan(np.radians(STEEPEST))
            and np.abs([*cosines, case.to_system(leaving) @ case.axis]).min() > grazing
        )


def disc(across: int) -> tuple[Array, Array]:
    x, y = np.meshgrid(*2 * [np.linspace(-RADIUS, RADIUS, across)])
    inside = np.hypot(x, y) < RADIUS * (1 - 0.5 / across)
    rim = RADIUS * np.exp(2j * np.pi * np.arange(3 * across) / (3 * across))
    return np.r_[x[inside], rim.real], np.r_[y[inside], rim.imag]


def design(case: Case, x: Array, y: Array, by_direction: bool) -> sagfit.Design:
    points, arriving, leaving, _ = case.rays(x, y)
    starts = points - 5 * RADIUS * arriving if case.is_beam else case.source + 0 * points
    surface = sagfit.Element(index=case.indices[1], mirror=case.is_mirror, tilt=(case.fold, 0, 0))
    last = sagfit.Element(position=tuple(case.distance * case.axis), tilt=(2 * case.fold, 0, 0))
    return sagfit.design(
        sagfit.System(sagfit.Source(index=case.indices[0]), [surface, last]),
        0,
        case.to_system(starts),
        case.to_system(arriving),
        leaving if by_direction else case.landings(points, leaving),
        "direction" if by_direction else "point",
        tolerance=TOLERANCE,
    )


def fresh_error(random: np.random.Generator, case: Case, surface: sagfit.Surface) -> float:
    """The rms landing error of rays that were not targets, out to 98 % of the radius."""
    radius, angle = 0.98 * RADIUS * np.sqrt(random.random(500)), random.uniform(0, 2 * np.pi, 500)
    points, arriving, leaving, _ = case.rays(radius * np.cos(angle), radius * np.sin(angle))
    hits = points
    for _ in range(8):
        dzdx, dzdy = surface.gradient(hits[:, 0], hits[:, 1])
        gap = surface(hits[:, 0], hits[:, 1]) - hits[:, 2]
        rate = arriving[:, 2] - dzdx * arriving[:, 0] - dzdy * arriving[:, 1]
        hits = hits + (gap / rate)[:, None] * arriving
    misses = case.landings(hits, case.turned(arriving, dzdx, dzdy)) - case.landings(points, leaving)
    return float(np.sqrt(np.mean(np.sum(misses**2, -1))))


@dataclass(frozen=True)
class Outcome:
    kind: str
    seconds: float
    reached: bool = False
    error: float = np.inf
    told: str = ""


def outcome(seed: int, number: int) -> Outcome:
    random, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    while not is_possible(case := draw(random, kind)):
        pass
    x, y = disc(int(random.integers(13, 31)))
    start = time.perf_counter()
    try:
        found = design(case, x, y, kind == "collimator")
    except sagfit.Error as error:
        return Outcome(kind, time.perf_counter() - start, told=str(error))
    seconds = time.perf_counter() - start
    codes = " ".join(warning.code for warning in found.lens.warnings)
    return Outcome(
        kind, seconds, found.reached, fresh_error(random, case, found.lens.surface), codes
    )


def rows(outcomes: Sequence[Outcome]) -> Iterator[list[str]]:
    for kind in (*KINDS, "all"):
        own = [one for one in outcomes if kind in (one.kind, "all")]
        seconds = [one.seconds for one in own]
        yield [
            kind,
            str(len(own)),
            str(sum(one.reached for one in own)),
            str(sum(one.error <= TOLERANCE for one in own)),
            str(sum(not (one.error <= TOLERANCE or one.told) for one in own)),
            f"{np.median(seconds):.2f} s, {max(seconds):.1f} s",
        ]
