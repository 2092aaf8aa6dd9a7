"""The time that tiles and pieces add to a fit, on simulated data."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import maps
import sagfit
from lenses import slopes, square_grid
from results import cost


def tiles(_: Path) -> Iterator[list[str]]:
    random = np.random.default_rng(8)
    one = np.reshape(square_grid(128), (2, 1, -1)) / 15.25
    centres = np.reshape(square_grid(20), (2, -1, 1)) * 14.25 / 15.25
    x, y = (one + centres + random.uniform(0, 0.02, (2, 400, 1))).reshape(2, -1)
    tile = np.repeat(np.arange(400), 128 * 128)
    both = slopes(x, y, ripple=1e-3) + random.normal(0, 1e-5, (2, x.size))
    tilted = both + random.normal(0, 1e-4, (2, 400))[:, tile]
    plain = min(sagfit.fit(x, y, *both).summary.seconds for _ in range(3))
    stitched = min(sagfit.fit(x, y, *tilted, tiles=tile).summary.seconds for _ in range(3))
    yield cost("400 tiles of 128 x 128, against the same samples without tilts", stitched, plain, 2)


def pieces(_: Path) -> Iterator[list[str]]:
    random = np.random.default_rng(9)
    x, y = square_grid(1024)
    within = (np.array([x, y]) + 25.01) % 1.2505 - 0.625
    lenses = within / 10 + random.normal(0, 1e-5, within.shape)
    detailed = slopes(x, y) + maps.roughness(1024, 50 / 1023, random)[1:]
    detailed += random.normal(0, 1e-5, within.shape)
    smooth = min(sagfit.fit(x, y, *detailed).summary.seconds for _ in range(3))
    result = sagfit.fit(x, y, *lenses, pieces=True).summary
    work = f"{len(result.pieces)} lenses on 1024 x 1024 samples, against one detailed frame"
    yield cost(work, result.seconds, smooth, 5)
