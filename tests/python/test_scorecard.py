import statistics

import numpy as np
import pytest

from conftest import ROOT, sag, slopes


@pytest.fixture(autouse=True)
def _benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "apps/bench/peers")


def test_a_case_depends_on_its_seed_alone():
    from random_cases import draw

    first, other, again = (draw(seed, most_samples=500) for seed in (7, 8, 7))
    assert np.array_equal(first.slopes, again.slopes)
    assert str(first) == str(again) != str(other)


def test_the_peers_are_exact_where_they_should_be():
    from methods import modal_by_schwarz, zonal_on_triangles

    x, y = np.random.default_rng(0).uniform((-10, -3), (30, 4), (300, 2)).T
    assert np.std(modal_by_schwarz(x, y, np.array(slopes(x, y))) - sag(x, y)) < 1e-10
    assert np.std(zonal_on_triangles(x, y, np.array([2 * x + y, x])) - x * (x + y)) < 1e-9


def test_the_default_fit_keeps_up_with_its_peers_on_random_cases():
    from scorecard import score

    # Each family of surfaces comes twice.
    scores = [score(seed, most_samples=1500) for seed in range(28)]
    assert [s for s in scores if not s.ratio < 2] == []
    assert [s for s in scores if not s.sigmas <= 4 and not s.warnings] == []
    assert statistics.geometric_mean(s.ratio for s in scores) < 1
