"""Families of simulated smooth surfaces in mm, whose features the given samples resolve.

Each is analytic in x and y, so that `lenses.slopes_of` gives its exact slopes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from instruments import Height
from lenses import Array, asphere

# Twice Nyquist's rate. Below it no method can be expected to follow a wave.
SAMPLES_A_WAVE = 4


@dataclass(frozen=True)
class Samples:
    x: Array
    y: Array
    pitch: float  # the side of the mean area of a sample
    widest_step: float  # between neighbours, where and along which they are sparsest

    @property
    def reach(self) -> float:
        return float(np.hypot(self.x, self.y).max())

    @property
    def shortest_wave(self) -> float:
        return SAMPLES_A_WAVE * self.widest_step


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def turned(x: Array, y: Array, angle: float) -> tuple[Array, Array]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def _conic(r2: Array, radius: float, constant: float) -> Array:
    return np.asarray(r2 / radius / (1 + np.sqrt(1 - (1 + constant) * r2 / radius**2)))


def _harmonic(x: Array, y: Array, order: int) -> Array:
    """r^order cos(order theta), without the complex numbers that the complex step needs."""
    real, imaginary = 1 + 0 * x, 0 * x
    for _ in range(order):
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return np.asarray(real)


def _on_a_lens(random: Generator, *features: Height) -> Height:
    radius = random.choice([-1, 1]) * log_uniform(random, 80, 1000)
    constant = random.uniform(-1.5, 0.3)
    return lambda x, y: sum((f(x, y) for f in features), _conic(x * x + y * y, radius, constant))


def _bump(random: Generator, samples: Samples, index: int, sign: float) -> Height:
    # At the shortest wave, the spectrum of the narrowest is down to 4 % of its peak.
    width = random.uniform(0.4, 0.8) * samples.shortest_wave
    x0, y0, height = samples.x[index], samples.y[index], sign * log_uniform(random, 1e-4, 2e-3)
    return lambda x, y: height * np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * width**2))


def _wave(amplitude: float, length: float, angle: float, phase: float) -> Height:
    return lambda x, y: amplitude * np.cos(2 * np.pi * turned(x, y, angle)[0] / length + phase)


def _zernike_term(random: Generator, degree: int, reach: float) -> Height:
    half = int(random.integers(degree // 2 + 1))
    amount, angle = random.normal(0, 3e-4), random.uniform(0, 2 * np.pi)
    radial = [
        (-1) ** k * math.comb(degree - k, k) * math.comb(degree - 2 * k, half - k)
        for k in range(half + 1)
    ]

    def height(x: Array, y: Array) -> Array:
        u, v = turned(x / reach, y / reach, angle)
        angular = _harmonic(u, v, degree - 2 * half)
        return np.asarray(amount * np.polyval(radial, u * u + v * v) * angular)

    return height


def steep_conic(random: Generator, samples: Samples) -> Height:
    constant, rim_slope = random.uniform(-2, 0.5), random.uniform(0.5, 0.9)
    radius = samples.reach * math.sqrt(rim_slope**-2 + 1 + constant)
    return lambda x, y: _conic(x * x + y * y, radius, constant)


def off_axis_conic(random: Generator, samples: Samples) -> Height:
    radius, constant = random.uniform(150, 400), random.uniform(-1.5, -0.5)
    offset, angle = random.uniform(30, 100), random.uniform(0, 2 * np.pi)
    x0, y0 = offset * math.cos(angle), offset * math.sin(angle)
    return lambda x, y: _conic((x - x0) ** 2 + (y - y0) ** 2, radius, constant)


def figured_asphere(random: Generator, samples: Samples) -> Height:
    return asphere(random.uniform(1.6, 6) * samples.reach)


def toroid(random: Generator, samples: Samples) -> Height:
    minor, major = random.uniform(1.4, 3) * samples.reach, random.uniform(100, 500)
    angle = random.uniform(0, np.pi)

    def height(x: Array, y: Array) -> Array:
        u, v = turned(x, y, angle)
        return np.asarray(major - np.sqrt((major - _conic(v * v, minor, 0)) ** 2 - u * u))

    return height


def schmidt_plate(random: Generator, samples: Samples) -> Height:
    depth, sixth, reach = log_uniform(random, 0.01, 0.3), random.uniform(0, 0.1), samples.reach
    return lambda x, y: depth * np.polyval([sixth, 1, -1.5, 0], (x * x + y * y) / reach**2)


def alvarez_plate(random: Generator, samples: Samples) -> Height:
    strength, angle = log_uniform(random, 1e-5, 2e-4), random.uniform(0, np.pi)

    def height(x: Array, y: Array) -> Array:
        u, v = turned(x, y, angle)
        return np.asarray(strength * (u**3 / 3 + u * v * v - 200 * u))

    return height


def zernike_terms(random: Generator, samples: Samples) -> Height:
    # The last half wave of degree n, at the rim, is about 7 / (n + 1)^2 of the radius.
    top = max(4, int(math.sqrt(14 * samples.reach / samples.shortest_wave)) - 1)
    degrees = random.integers(top // 2 + 1, top + 1, 6)
    return _on_a_lens(random, *(_zernike_term(random, int(n), samples.reach) for n in degrees))


def print_through(random: Generator, samples: Samples) -> Height:
    """The quilting of a mirror over a square or a honeycomb core."""
    length, depth = random.uniform(1, 3) * samples.shortest_wave, log_uniform(random, 1e-5, 2e-4)
    ribs = int(random.integers(2, 4))
    angles = random.uniform(0, np.pi) + np.pi * np.arange(ribs) / ribs
    return _on_a_lens(random, *(_wave(depth, length, angle, 0) for angle in angles))


def dimple_near_the_rim(random: Generator, samples: Samples) -> Height:
    outermost = np.argsort(np.hypot(samples.x, samples.y))[-len(samples.x) // 6 :]
    return _on_a_lens(random, _bump(random, samples, random.choice(outermost), -1))


def several_bumps(random: Generator, samples: Samples) -> Height:
    places = random.choice(len(samples.x), random.integers(3, 9))
    return _on_a_lens(random, *(_bump(random, samples, k, random.choice([-1, 1])) for k in places))


def spokes(random: Generator, samples: Samples) -> Height:
    # They fade out inside the circle on which they would be closer than the shortest wave.
    count = int(np.clip(2 * samples.reach / samples.shortest_wave, 3, random.integers(6, 25)))
    core = count * samples.shortest_wave / (2 * np.pi)
    depth, angle = log_uniform(random, 5e-5, 1e-3), random.uniform(0, np.pi)

    def height(x: Array, y: Array) -> Array:
        u, v = turned(x, y, angle)
        size = np.sqrt(u * u + v * v + core**2)
        return depth * _harmonic(u / size, v / size, count)

    return _on_a_lens(random, height)


def chirped_ripple(random: Generator, samples: Samples) -> Height:
    """Its frequency grows from nothing at one side."""
    reach, depth = samples.reach, log_uniform(random, 2e-5, 3e-4)
    rate = np.pi / (2 * reach * random.uniform(1, 2) * samples.shortest_wave)
    angle = random.uniform(0, 2 * np.pi)
    return _on_a_lens(
        random, lambda x, y: depth * np.sin(rate * (turned(x, y, angle)[0] + reach) ** 2)
    )


def power_law_roughness(random: Generator, samples: Samples) -> Height:
    hurst, size = random.uniform(0.5, 1.5), log_uniform(random, 1e-5, 2e-4)
    lengths = [log_uniform(random, samples.shortest_wave, 100) for _ in range(80)]
    waves = [_wave(size * (n / 25) ** hurst, n, *random.uniform(0, 2 * np.pi, 2)) for n in lengths]
    return _on_a_lens(random, *waves)


def near_flat(random: Generator, samples: Samples) -> Height:
    """Tilt, and tens of nanometres of figure, which the noise may hide."""
    tilt, size = random.normal(0, 1e-4, 2), log_uniform(random, 3e-6, 1e-4)
    waves = [_wave(size, n, *random.uniform(0, 2 * np.pi, 2)) for n in random.uniform(40, 150, 3)]
    return lambda x, y: sum((wave(x, y) for wave in waves), tilt[0] * x + tilt[1] * y)


SURFACES: dict[str, Callable[[Generator, Samples], Height]] = {
    "steep conic": steep_conic,
    "off-axis conic": off_axis_conic,
    "figured asphere": figured_asphere,
    "toroid": toroid,
    "Schmidt plate": schmidt_plate,
    "Alvarez plate": alvarez_plate,
    "Zernike terms": zernike_terms,
    "print-through": print_through,
    "dimple near the rim": dimple_near_the_rim,
    "several bumps": several_bumps,
    "spokes": spokes,
    "chirped ripple": chirped_ripple,
    "power-law roughness": power_law_roughness,
    "near-flat": near_flat,
}
