import pickle

import numpy as np
import pytest

import sagfit
from conftest import ROOT

PARTS, DRAWING = ROOT / "datasets/inspection/parts", ROOT / "datasets/inspection/drawing.toml"
JUDGED = {"nominal": DRAWING, "align": True, "remove": "sphere"}


def test_a_part_is_aligned_judged_reported_and_exported(tmp_path):
    part = sagfit.fit_file(PARTS / "SN004.csv")
    limits = {"pv": "500nm", "band": 1e-5, "slope": "1mrad", "radius": "0.1%"}
    found = sagfit.analyze(part, band=("5mm", 1.2), spectrum=True, tolerances=limits, **JUDGED)
    assert found.alignment.position[:2] == pytest.approx((-0.06, -0.01), abs=1e-3)
    assert found.radius_error == pytest.approx(0.005, abs=3e-4)
    assert found.verdict == "fail"
    assert [check.figure for check in found.checks if not check.passes] == ["band"]
    assert found.spectrum.frequency[found.spectrum.density.argmax()] == pytest.approx(0.4, 0.1)
    assert pickle.loads(pickle.dumps(found)) == found

    left = sagfit.departure(part, **JUDGED)
    assert sagfit.analyze(left).rms == pytest.approx(found.rms, 1e-3)
    part.export(tmp_path / "e.csv", grid=51, **JUDGED)
    table = np.genfromtxt(tmp_path / "e.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["z"], left.surface(table["x"], table["y"]), atol=1e-12)
    part.report(tmp_path / "r.html", name="ring lens", tolerances={"pv": "1um"}, **JUDGED)
    assert "ring lens" in (tmp_path / "r.html").read_text()

    with pytest.warns(sagfit.FitWarning, match="misaligned"):
        sagfit.analyze(part, nominal=sagfit.read_nominal(DRAWING))
    placed = sagfit.Element(sagfit.Prescription(26.005, -0.8, [2e-6]), (-0.06, -0.01, 0))
    assert sagfit.analyze(part, nominal=placed).pv < 3e-4
    with pytest.raises(sagfit.Error, match="none of pv"):
        sagfit.analyze(part, tolerances={"size": 1})


def test_a_batch_gets_verdicts(tmp_path):
    limits = {"tolerances": {"pv": "500nm"}} | JUDGED
    batch = sagfit.fit_batch(PARTS, tmp_path, **limits)
    verdicts = ["pass", "pass", "fail", "pass", "pass"]
    assert [job.analysis.verdict for job in batch.results] == verdicts
    again = sagfit.inspect_files(tmp_path, summary=tmp_path / "all.csv", **limits)
    assert [part.analysis.verdict for part in again] == verdicts
    assert (tmp_path / "all.csv").read_text().count(",fail,pv,") == 1


def test_a_cylinder_is_judged_in_fringes_on_a_rectangle():
    x, y = np.meshgrid(np.linspace(-10, 10, 41), np.linspace(-3, 3, 21))
    noise = np.random.default_rng(1).normal(0, 1e-6, (2, *x.shape))
    result = sagfit.fit(x, y, noise[0], y / np.sqrt(50.1**2 - y * y) + noise[1])
    drawing = dict(nominal=sagfit.Prescription(radius_y=50), remove="sphere", wavelength="546nm")
    found = sagfit.analyze(
        result,
        clear_aperture="18x4",
        tolerances={"power": "1fr"},
        spectrum=True,
        terms=0,
        **drawing,
    )
    assert (found.verdict, found.undecided, found.area) == ("pass", (), pytest.approx(72))
    assert found.radius_y_error == pytest.approx(0.1, abs=5e-3)
    assert found.iso_10110.power == pytest.approx(2 / 50.1 - 2 / 50, rel=0.05)
    assert found.spectrum_x.frequency[0] < 0.06
    with pytest.warns(sagfit.FitWarning):
        wide = sagfit.analyze(result, clear_aperture="30x4", tolerances={"pv": "1um"}, **drawing)
    assert (wide.verdict, wide.undecided) == ("fail", ("aperture_not_covered",))


def test_a_profile_about_its_ellipse(tmp_path):
    x = np.linspace(-50, 50, 101)
    slopes = 3e-3 * (1 / 20000 + 1 / 2000) / 2 * x * (1 + 0.75 * (1 / 2000 - 1 / 20000) * x)
    slopes[30] += 1e-4
    found = sagfit.fit_profile(x, slopes, ellipse=(20000, 2000, 3e-3), robust=True)
    assert found.samples_rejected == 1
    assert found.slope_error_rms < found.given_ellipse_slope_rms < 1e-8
    np.savetxt(tmp_path / "m.dat", np.c_[x, slopes])
    (tmp_path / "m.txt").write_text(
        '{"FILE_HEADER_LINES": 0, "X1_FACTOR": 0.001, "Y1_FACTOR": 1, "ELLIPSE_DESIGN_P": 20,'
        ' "ELLIPSE_DESIGN_Q": 2, "ELLIPSE_DESIGN_THETA": 0.003}'
    )
    assert sagfit.read_profile(tmp_path / "m.dat").ellipse == pytest.approx((20000, 2000, 3e-3))
