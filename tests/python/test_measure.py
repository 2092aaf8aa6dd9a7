import numpy as np
import pytest

import sagfit
from conftest import ROOT

HARTMANN = ROOT / "datasets/hartmann"


def test_spots_as_arrays_and_as_a_file_agree():
    stand = sagfit.read_system(HARTMANN / "system.toml")
    assert stand.system.elements[2].tilt == (10, 0, 0)
    table = np.loadtxt(HARTMANN / "spots.csv", delimiter=",", skiprows=1)
    rays = stand.system.source.launch(table[:, 0], table[:, 1])
    found = sagfit.measure(stand.system, stand.unknown, *rays, table[:, 2:])
    from_file = sagfit.measure_file(HARTMANN / "spots.csv", system=HARTMANN / "system.toml")
    assert found.fit.surface(3, 4) == pytest.approx(from_file.surface(3, 4), abs=1e-9)
    np.testing.assert_allclose(found.points, table[:, :2], atol=1e-9)
    assert found.spot_residuals.std() == pytest.approx(1e-3, rel=0.1)


def test_a_paraboloid_sends_a_beam_through_its_focus():
    x, y = np.meshgrid(np.linspace(-9, 9, 12), np.linspace(-6, 6, 10))
    start = np.dstack([x, y, np.full(x.shape, 70)])
    found = sagfit.measure_rays(start, (0, 0, -1), (0, 0, 50), mirror=True, pins=(0, 0), w=x > -9)
    assert found.fit.surface(6, 3) == pytest.approx(45 / 200, abs=1e-8)
    assert found.factors.shape == x.shape
    assert found.fit.summary.samples_skipped == 10
    assert found.fit.summary.rays.power_per_distance == pytest.approx(1 / 5000, rel=0.02)
