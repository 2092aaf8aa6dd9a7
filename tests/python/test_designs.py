"""Designs from a flat: random ones, and each kind of target from a file."""

import importlib

import numpy as np
import pytest

import sagfit
from conftest import ROOT

STAND = """source = {position = [0, 0, -20]}
[[surface]]
z = 0
index = 1.5
unknown = true
[[surface]]
position = [3, 0, 60]
"""


@pytest.fixture
def designs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "apps/bench/peers")
    return importlib.import_module("designs")


@pytest.mark.parametrize("number", range(12))
def test_a_random_design_lands_fresh_rays(designs, number):
    outcome = designs.outcome(7, number)
    assert outcome.reached and outcome.error < designs.TOLERANCE, outcome


@pytest.mark.parametrize("names", ["l,m", "l,m,n", "u,v", "x,y", "x,y,z"])
def test_each_kind_of_target_gives_the_hyperboloid(designs, tmp_path, names):
    x, y = designs.disc(13)
    z = designs.conic(10, -2.25)(x, y)
    launch = designs.unit(np.c_[x, y, z + 20])
    wanted = dict(l=0 * x, m=0 * x, n=1 + 0 * x, u=x - 3, v=y, x=x, y=y, z=60 + 0 * x)
    header = ",".join(["l,m", *(f"target_{name}" for name in names.split(","))])
    table = np.column_stack([launch[:, :2], *(wanted[name] for name in names.split(","))])
    np.savetxt(tmp_path / "targets.csv", table, delimiter=",", header=header, comments="")
    (tmp_path / "system.toml").write_text(STAND)
    file = sagfit.read_system(tmp_path / "system.toml")
    for design in (
        sagfit.design_from_file(file, tmp_path / "targets.csv"),
        sagfit.design(file.system, 0, *sagfit.read_targets(tmp_path / "targets.csv", file)),
    ):
        np.testing.assert_allclose(design.lens.surface(x, y), z, atol=1e-5)
        assert design.remarks[design.best_pass].startswith("saved")


@pytest.mark.filterwarnings("ignore::sagfit.FitWarning")
@pytest.mark.parametrize("seed", range(16, 20))
def test_a_narrow_ring_of_rays_converges(seed):
    inner, width, bend, spread = np.random.default_rng(2).random((20, 4))[seed]
    polar = np.linspace(0, 0.15 + 0.15 * width, 8) + 0.4 + 0.4 * inner
    polar, turn = np.meshgrid(polar, np.arange(30) * np.pi / 15)
    turn = turn + 7 * polar

    def along(angle):
        return np.stack(
            [np.sin(angle) * np.cos(turn), np.sin(angle) * np.sin(turn), np.cos(angle)], -1
        )

    wanted = polar - 0.1 + 0.35 * bend + (0.8 * spread - 0.4) * (polar - polar.min())
    wanted = along(wanted + 0.01 * np.sin(12 * polar))
    led, wall = sagfit.Source(position=(0, 0, -10), index=1.5), sagfit.Element(position=(0, 0, 90))
    system = sagfit.System(led, [sagfit.Element(index=1), wall])
    design = sagfit.design(
        system, 0, led.position, along(polar), wanted, "direction", tolerance=0.01
    )
    built = sagfit.System(led, [sagfit.Element(design.lens.surface, index=1), wall])
    np.testing.assert_allclose(
        sagfit.trace(built, led.position, along(polar)).direction, wanted, atol=5e-4
    )
