import json
import pickle
import shutil

import numpy as np
import pytest

import sagfit
from conftest import ROOT, run, sag

LENS = ROOT / "datasets/correction_lens"


def test_a_file_gives_what_the_command_gives(tmp_path):
    path, heights = ROOT / "datasets/asphere/slopes.csv", tmp_path / "h.csv"
    heights.write_text("x [um],y [um],z [um],sigma\n0,0,5000,1\n")
    with pytest.warns(sagfit.FitWarning, match="--pitch is ignored"):
        ours = sagfit.fit_file(path, heights=heights, pitch=1, residuals=tmp_path / "r.csv")
    command = ROOT / "build/sagfit", "fit", path, "--heights", heights, "--pitch", 1, "--json"
    theirs = json.loads(run(*command, cwd=tmp_path).stdout)
    assert [w.code for w in ours.warnings] == [w["code"] for w in theirs["warnings"]]
    assert ours.summary.slope_noise == theirs["slope_noise"]
    assert [t.score for t in ours.summary.search.trials] == [
        t["score"] for t in theirs["search"]["trials"]
    ]
    assert ours.surface(0, 0) == pytest.approx(5)
    assert np.ravel(sagfit.read_heights(heights)) == pytest.approx([0, 0, 5, 1e-3])

    data = sagfit.read_slopes(path)
    found = sagfit.slope_residuals(ours, data.x, data.y, data.dzdx, data.dzdy)
    written = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(found, written.T[2:])
    np.testing.assert_allclose(found[0], data.dzdx - ours.surface.gradient(data.x, data.y)[0])
    with pytest.raises(TypeError, match="smothing"):
        sagfit.fit_file(path, smothing=1)


def test_a_batch_warns_of_a_failure_and_skips_what_is_finished(tmp_path):
    shutil.copy(ROOT / "datasets/asphere/slopes.csv", tmp_path / "a.csv")
    (tmp_path / "b.csv").write_text("x,y\n")
    for status in ("fitted", "skipped"):
        with pytest.warns(sagfit.FitWarning, match="b.csv.*job_failed"):
            batch = sagfit.fit_batch(tmp_path, tmp_path / "out", reports=True, spans=6)
        assert [result.status for result in batch.results] == [status, "failed"]
    first = pickle.loads(pickle.dumps(batch)).results[0]
    assert sagfit.load(first.output).summary.spans == first.summary.spans == (6, 6)
    assert first.report.name in batch.index.read_text()


def test_a_height_grid_keeps_its_aperture(tmp_path):
    x, y = (a.ravel() for a in np.meshgrid(*[np.linspace(-10, 10, 41)] * 2))
    rows = np.column_stack([x, y, sag(x, y), (np.hypot(x, y) <= 10) & (np.hypot(x, y) > 3)])
    np.savetxt(tmp_path / "z.csv", rows, delimiter=",", header="x,y,z,mask")
    grid = pickle.loads(pickle.dumps(sagfit.read_height_grid(tmp_path / "z.csv")))
    surface = sagfit.interpolate_grid(grid.x, grid.y, grid.z)
    for result in (
        sagfit.Reconstruction(surface, grid.unit, grid.aperture),
        sagfit.interpolate_file(tmp_path / "z.csv"),
    ):
        assert result.covers([6, 0, 9], [0, 0, 9]).tolist() == [True, False, False]
        assert sagfit.analyze(result).area == pytest.approx(91 * np.pi, rel=0.03)


def test_tables_of_rays_and_targets(tmp_path):
    file = sagfit.read_system(LENS / "system.toml")
    table = np.loadtxt(LENS / "targets.csv", delimiter=",", skiprows=1)
    targets = sagfit.read_targets(LENS / "targets.csv", file)
    np.testing.assert_array_equal(targets.landings, table[:, 2:])
    np.testing.assert_allclose(
        sagfit.read_rays(LENS / "targets.csv", file.system), file.system.source.launch(*table.T[:2])
    )
    assert sagfit.read_targets(LENS / "landing_errors.csv", file).errors.shape == (169, 2)
    design = sagfit.design_from_file(file, LENS / "landing_errors.csv")
    assert design.landing_error_between < design.lens.summary.landing.tolerance
    truth = sagfit.read_curve_points(LENS / "truth.csv")
    np.testing.assert_allclose(
        design.lens.surface(*sagfit.read_points(LENS / "truth.csv")), truth[:, 2], atol=5e-4
    )

    design.lens.save(tmp_path / "lens.h5")
    in_um = sagfit.read_nominal(tmp_path / "lens.h5", "um")
    assert in_um(9e3, 4e3) == pytest.approx(1e3 * design.lens.surface(9, 4))
    assert sagfit.convert_unit(sagfit.Prescription(50), "mm", "m").radius == pytest.approx(0.05)


def test_a_base_serves_fits_and_plans():
    x, y = np.random.default_rng(3).uniform(-17, 17, (2, 120))
    root = np.sqrt(28**2 - x * x - y * y)
    slopes = x / root, y / root
    result = sagfit.fit(x, y, *slopes)
    assert result.summary.base.radius == pytest.approx(28)
    assert pickle.loads(pickle.dumps(result)).summary == result.summary
    assert sagfit.fit(x, y, *slopes, base=False).summary.base is None
    plan = pickle.loads(pickle.dumps(sagfit.Plan(x, y, *slopes, nominal=sagfit.Prescription(28))))
    assert plan.fit(*slopes).summary.base.nominal
    assert plan.fit(*slopes).surface(12, 9) == pytest.approx(28 - np.sqrt(28**2 - 225), abs=1e-7)


def test_even_noise_learns_no_weights(tmp_path):
    random = np.random.default_rng(4)
    x, y = random.uniform(-17, 17, (2, 600))
    slopes = np.array([x / 90, y / 80]) + random.normal(0, [[1e-4], [1e-5]], (2, 600))
    np.savetxt(tmp_path / "s.csv", np.column_stack([x, y, *slopes]), delimiter=",")
    for result in (
        sagfit.fit(x, y, *slopes, even_noise=True),
        sagfit.Plan(x, y, *slopes, even_noise=True).fit(*slopes),
        sagfit.fit_file(tmp_path / "s.csv", even_noise=True),
    ):
        assert result.summary.uneven_noise is None
    figures = result._native.summary() | {"uneven_noise": ("dz/dx is worse", 10.0, 1.0, 0.0)}
    assert sagfit.Summary._of(figures).uneven_noise.axis_ratio == 10


def test_a_shape_of_the_wrong_type_is_an_exception():
    system = sagfit.System(sagfit.Source(), [sagfit.Element(None, position=(0, 0, 1))])
    with pytest.raises(AttributeError, match="radius"):
        sagfit.trace(system, [[0, 0, 0]], [[0, 0, 1]])


def test_rays_outside_a_measured_aperture_are_marked(tmp_path):
    x, y = np.random.default_rng(1).uniform(-10, 10, (2, 400))
    x, y = x[np.hypot(x, y) < 10], y[np.hypot(x, y) < 10]
    sagfit.fit(x, y, x / 50, y / 50).save(tmp_path / "lens.h5")
    (tmp_path / "s.toml").write_text("[[surface]]\nfile = 'lens.h5'\nz = 5\n")
    system = sagfit.read_system(tmp_path / "s.toml").system
    with pytest.warns(sagfit.FitWarning, match="1 of 2 rays"):
        traced = sagfit.trace(system, [[1, 2, 0], [8.5, 8.5, 0]], [0, 0, 1])
    assert traced.extrapolated.tolist() == [False, True]
