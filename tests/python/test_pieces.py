"""A surface in pieces, from its labels to its files."""

import pickle

import h5py
import numpy as np
import pytest
from matplotlib.image import imsave
from scipy.interpolate import NdBSpline

import sagfit

AXIS = np.linspace(-10, 10, 41)
X, Y = np.meshgrid(AXIS, AXIS)
RIGHT = X + 0.3 * Y > 2.1
DZDX, DZDY = X / 100 + 0.02 * RIGHT, Y / 100 + 0.006 * RIGHT


def test_the_file_holds_the_pieces_beside_one_smooth_spline(tmp_path):
    result = sagfit.fit(X, Y, DZDX, DZDY, pieces=True)
    assert [piece.samples for piece in result.summary.pieces] == [(~RIGHT).sum(), RIGHT.sum()]
    result.save(tmp_path / "a.h5")
    loaded = sagfit.load(tmp_path / "a.h5")
    for surface in (loaded.surface, pickle.loads(pickle.dumps(result.surface))):
        assert surface.gradient(X, Y)[0] == pytest.approx(DZDX, abs=1e-8)
    assert loaded.sigma(X, Y) == pytest.approx(result.sigma(X, Y))
    assert loaded.piece(2).covers([8, -8], 0).tolist() == [True, False]
    with h5py.File(tmp_path / "a.h5") as f:
        smooth = NdBSpline((f["knots_x"][:], f["knots_y"][:]), f["coefficients"][:], 3)
    assert smooth(np.stack([X, Y], -1)) == pytest.approx(result.surface(X, Y), abs=5e-3)


def test_exports_and_the_report_follow_the_pieces(tmp_path):
    result = sagfit.fit(X, Y, DZDX, DZDY, piece_labels=RIGHT)
    result.export(tmp_path / "a.csv", grid=41)
    rows = np.genfromtxt(tmp_path / "a.csv", delimiter=",", skip_header=1)
    assert rows[:, 2] == pytest.approx(result.surface(rows[:, 0], rows[:, 1]))
    with pytest.raises(sagfit.Error, match="--piece"):
        result.export(tmp_path / "a.step")
    result.piece(1).export(tmp_path / "a.step")
    result.report(tmp_path / "a.html")
    assert "Rms departure of each piece" in (tmp_path / "a.html").read_text()
    assert sagfit.analyze(result).pieces[0].sphere.radius == pytest.approx(100, rel=0.01)


def test_a_column_or_a_picture_names_the_pieces(tmp_path):
    np.savez(tmp_path / "a.npz", x=AXIS, y=AXIS, dzdx=DZDX, dzdy=DZDY, zone=RIGHT + 1)
    colours = np.stack([RIGHT, ~RIGHT, 0 * X], -1).astype(float)
    colours[0] = 0
    imsave(tmp_path / "zones.png", colours)
    for labels, samples in (("zone", 41 * 41), (tmp_path / "zones.png", 40 * 41)):
        result = sagfit.fit_file(tmp_path / "a.npz", piece_labels=labels)
        assert (len(result.summary.pieces), result.summary.samples) == (2, samples)
        assert result.surface.gradient(8, 0)[0] == pytest.approx(0.1)
