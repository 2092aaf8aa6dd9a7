"""A simulated measurement for each seed: a surface, an aperture, a layout and a kind of noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

import instruments
from instruments import Height
from lenses import Array, slopes_of, square_grid
from random_surfaces import SURFACES, Samples, log_uniform, turned

FEWEST_SAMPLES, MOST_SAMPLES = 300, 20_000
LEAST_NOISE, MOST_NOISE = 3e-7, 1e-4
# Each lies within 25 mm of both axes.
APERTURES: dict[str, Height] = {
    "disc": instruments.APERTURES["round"],
    "annulus": instruments.APERTURES["annular"],
    "square": instruments.APERTURES["square"],
    "ellipse": instruments.APERTURES["oblong"],
    "strip": lambda x, y: np.maximum(abs(x), 5 * abs(y)) <= 25,
    "hexagon": lambda x, y: np.maximum(abs(x) + abs(y) / 3**0.5, abs(y) / 0.75**0.5) <= 25,
}
LAYOUTS = (
    "grid",
    "turned grid",
    "hexagonal",
    "jittered",
    "scattered",
    "varying density",
    "raster lines",
    "rings",
)
HEAVY_TAILS = ("Laplace", "Student")
NOISES = (
    "white",
    "worse at one side",
    "worse at the centre",
    "worse at the rim",
    "a worse axis",
    *HEAVY_TAILS,
    "blurred",
    "white plus blurred",
    "quantised",
)
# Past the corners of the square, so that a turned layout still covers it.
_EXTENT = 36.0


@dataclass(frozen=True)
class Case:
    seed: int
    surface: str
    aperture: str
    layout: str
    noise: str
    noise_rms: float
    x: Array
    y: Array
    slopes: Array  # dz/dx and dz/dy, with their noise
    truth: Height
    pin: int  # the sample whose height is known

    def __str__(self) -> str:
        kinds = f"{self.surface}, {self.aperture}, {self.layout}, {self.noise}"
        return f"{kinds} of {self.noise_rms:.1e}, {len(self.x)} samples"


def _lattice(along: float, across: float, shift: float = 0.0) -> tuple[Array, Array]:
    """Rows that are `across` apart, with every other one moved by `shift` of a step."""
    columns, rows = (math.ceil(_EXTENT / step) for step in (along, across))
    i, j = np.meshgrid(np.arange(-columns, columns + 1), np.arange(-rows, rows + 1))
    return (along * (i + shift * (j % 2))).ravel(), (across * j).ravel()


def _rings(random: Generator, along: float, across: float) -> tuple[Array, Array]:
    rings = []
    for radius in np.arange(across / 2, _EXTENT, across):
        count = round(2 * np.pi * radius / along)
        rings.append(radius * np.exp(2j * np.pi * (np.arange(count) + random.random()) / count))
    points = np.concatenate(rings)
    return points.real, points.imag


def _places(random: Generator, layout: str, pitch: float) -> tuple[Array, Array, float]:
    """Points with that mean pitch, and the widest step between them in pitches."""
    x, y = _lattice(pitch, pitch)
    angle = random.uniform(0, 2 * np.pi)
    if layout == "grid":
        return x, y, 1
    if layout == "turned grid":
        return *turned(x, y, angle), 1
    if layout == "hexagonal":
        step = (4 / 3) ** 0.25
        return *_lattice(step * pitch, pitch / step, shift=0.5), step
    if layout == "jittered":
        dx, dy = random.uniform(-0.35, 0.35, (2, len(x))) * pitch
        return x + dx, y + dy, 1.2
    if layout == "scattered":
        x, y = random.uniform(-_EXTENT, _EXTENT, (2, round((2 * _EXTENT / pitch) ** 2)))
        return x, y, 1.5
    if layout == "varying density":
        # From 0.4 to 1.6 times the mean, by thinning.
        x, y = random.uniform(-_EXTENT, _EXTENT, (2, round(1.6 * (2 * _EXTENT / pitch) ** 2)))
        kept = random.uniform(0, 1.6, len(x)) < 1 + 0.6 * np.tanh(turned(x, y, angle)[0] / 10)
        return x[kept], y[kept], 1.5 / math.sqrt(0.4)
    step = math.sqrt(random.uniform(1.5, 3))
    if layout == "raster lines":
        return *_lattice(pitch / step, pitch * step, shift=random.random()), step
    return *_rings(random, pitch / step, pitch * step), step


def _samples(random: Generator, aperture: str, layout: str, count: float) -> Samples:
    is_inside = APERTURES[aperture]
    pitch = 50 * math.sqrt(is_inside(*square_grid(200)).mean() / count)
    x, y, widest = _places(random, layout, pitch)
    kept = is_inside(x, y)
    return Samples(x[kept], y[kept], pitch, widest * pitch)


def _noise(random: Generator, kind: str, samples: Samples) -> Array:
    """For both slopes, of any size."""
    x, y, reach = samples.x, samples.y, samples.reach
    shape = 2, len(x)
    if kind == "Laplace":
        return random.laplace(size=shape)
    if kind == "Student":
        return random.standard_t(random.uniform(3, 6), shape)
    if "blurred" in kind:
        blurs = ["blurred over 0.7 samples", "blurred over 2"]
        blur = kind if kind in instruments.BLURS else random.choice(blurs)
        return instruments.noise(random, blur, x, y, round(50 / samples.pitch) + 1)
    # From 0 where the noise is least to 1 where it is worst.
    badness = {
        "worse at one side": (1 + turned(x, y, random.uniform(0, 2 * np.pi))[0] / reach) / 2,
        "worse at the centre": np.exp(-4 * (x * x + y * y) / reach**2),
        "worse at the rim": (np.hypot(x, y) / reach) ** 4,
        "a worse axis": random.permutation([0, 1])[:, np.newaxis],
    }.get(kind, 0)
    return np.asarray(random.normal(size=shape) * random.uniform(3, 10) ** badness)


def _measured(random: Generator, kind: str, samples: Samples, exact: Array, rms: float) -> Array:
    noise = _noise(random, kind, samples)
    noise *= rms / math.sqrt(np.mean(noise**2))
    if kind != "quantised":
        return np.asarray(exact + noise)
    # Nine tenths of the variance is the rounding's.
    step = math.sqrt(12 * 0.9) * rms
    return np.asarray(step * np.rint((exact + math.sqrt(0.1) * noise) / step))


def draw(seed: int, most_samples: int = MOST_SAMPLES) -> Case:
    """Successive seeds go through every pair of a surface and a noise. The rest is random."""
    random = np.random.default_rng(seed)
    lap, family = divmod(seed, len(SURFACES))
    surface, noise = list(SURFACES)[family], NOISES[(lap + family) % len(NOISES)]
    aperture, layout = str(random.choice(list(APERTURES))), str(random.choice(LAYOUTS))
    samples = _samples(random, aperture, layout, log_uniform(random, FEWEST_SAMPLES, most_samples))
    x, y, truth = samples.x, samples.y, SURFACES[surface](random, samples)
    rms = log_uniform(random, LEAST_NOISE, MOST_NOISE)
    slopes = _measured(random, noise, samples, slopes_of(truth, x, y), rms)
    pin = int(random.integers(len(x)))
    return Case(seed, surface, aperture, layout, noise, rms, x, y, slopes, truth, pin)
