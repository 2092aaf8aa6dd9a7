"""How often the error bar holds, and how often a warning is false or missed, on simulated fits."""

import collections
import itertools
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import sagfit
from instruments import APERTURES, EVEN_LAYOUTS, LAYOUTS, NOISES, any_lens, noise, places
from lenses import sag, slopes, slopes_of

SIDE, DRAWS, SOUND_FITS, FITS_PER_FAULT = 64, 60, 1000, 50
COVERAGE_HEADER = ["Noise", "Grid", "Sigma / error", "Scattered", "Sigma / error"]
WARNING_HEADER = ["Data", "Right warning", "Fits", "Wrong"]
FAULTS = {
    "dzdx and dzdy swapped": "not_integrable",
    "dzdy negated": "not_integrable",
    "slopes turned by 3 degrees": "not_integrable",
    "1 % outliers": "outliers",
    "one row missing, at any angle": "disconnected",
    "a lens array of 4 to 8 samples a lenslet": "creased under_resolved",
    "heights, and slopes 2 % too large": "heights_disagree",
}


def _be_quiet() -> None:
    warnings.simplefilter("ignore", sagfit.FitWarning)


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_be_quiet)


def _coverage(kind: str, layout: str) -> list[str]:
    random, errors, sigmas = np.random.default_rng(6), [], []
    u, v = places(random, "scattered", "round", 16)
    u, v = 0.96 * u, 0.96 * v
    for _ in range(DRAWS):
        x, y = places(random, layout, "round", SIDE)
        dzdx, dzdy = slopes(x, y) + 2e-5 * noise(random, kind, x, y, SIDE)
        result = sagfit.fit(x, y, dzdx, dzdy, pins=[(0, 0)], threads=1)
        errors.append(result.surface(u, v) - sag(u, v))
        sigmas.append(result.sigma(u, v))
    covered = np.mean(np.abs(errors) < 1.96 * np.array(sigmas))
    return [f"{100 * covered:.0f} %", f"{np.linalg.norm(sigmas) / np.linalg.norm(errors):.2f}"]


def coverage_rows() -> Iterator[list[str]]:
    with _pool() as pool:
        both = [pool.map(_coverage, NOISES, itertools.repeat(on)) for on in ("grid", "scattered")]
        for kind, grid, scattered in zip(NOISES, *both, strict=True):
            yield [kind, *grid, *scattered]


def warnings_of(seed: int, fault: str = "") -> set[str]:
    random = np.random.default_rng([seed, len(fault)])
    side, lens, heights = int(random.integers(16, 100)), any_lens(random), None
    layout = random.choice(EVEN_LAYOUTS if "row" in fault else LAYOUTS)
    x, y = places(random, layout, random.choice(list(APERTURES)), side)
    level, pitch = 10 ** random.uniform(-6.5, -4), 50 / (side - 1)
    both = slopes_of(lens, x, y) + level * noise(random, random.choice(NOISES), x, y, side)
    if "swapped" in fault:
        both = both[::-1]
    elif "negated" in fault:
        both[1] *= -1
    elif "turned" in fault:
        turned = (both[0] + 1j * both[1]) * np.exp(1j * np.radians(3))
        both = np.array([turned.real, turned.imag])
    elif "outliers" in fault:
        both[:, 3::100] += random.normal(0, 0.02, both[:, 3::100].shape)
    elif "row" in fault:
        across = ((x + 1j * y) * np.exp(1j * random.uniform(0, np.pi))).real
        both[:, abs(across - 1) < 0.55 * pitch] = np.nan
    elif "array" in fault:
        width = pitch * random.uniform(4, 8)
        both += 0.1 * (np.array([x, y]) / width % 1 - 0.5)
    elif "heights" in fault:
        both *= 1.02
        probed = random.choice(len(x), 12, replace=False)
        heights = (x[probed], y[probed], lens(x, y)[probed], np.full(12, 1e-4))
    pins = [] if heights else [(x[len(x) // 3], y[len(x) // 3])]
    result = sagfit.fit(x, y, both[0], both[1], pins=pins, heights=heights, threads=1)
    return {warning.code for warning in result.warnings}


def warning_rows() -> Iterator[list[str]]:
    with _pool() as pool:
        found = list(pool.map(warnings_of, range(SOUND_FITS), chunksize=10))
        counts = collections.Counter(itertools.chain(*found))
        named = ", ".join(f"{count} `{code}`" for code, count in sorted(counts.items()))
        wrong = f"{sum(map(bool, found))} false" + (f": {named}" if named else "")
        yield ["sound", "none", str(SOUND_FITS), wrong]
        for fault, right in FAULTS.items():
            found = list(pool.map(warnings_of, range(FITS_PER_FAULT), itertools.repeat(fault)))
            missed = sum(codes.isdisjoint(right.split()) for codes in found)
            yield [
                fault,
                " or ".join(f"`{code}`" for code in right.split()),
                str(FITS_PER_FAULT),
                f"{missed} missed",
            ]
