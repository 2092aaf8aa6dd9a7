"""Tiles, frames, references and heights alone, from arrays and from files."""

import h5py
import numpy as np
import pytest

import sagfit

AXIS = np.linspace(-10, 10, 21)
X, Y = np.meshgrid(AXIS, AXIS)
U, V = X.ravel(), Y.ravel()


def part(x, y):
    return x * x / 4e4 + 1e-4 * np.sin(x / 7) * np.cos(y / 6)


def sensor(x, y):
    return 2e-7 * x * y * y


def slopes(height, x, y):
    return np.array([height(x + 1e-30j, y).imag, height(x, y + 1e-30j).imag]) * 1e30


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(0, 1e-7, shape)


def table(path, **columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text(",".join(columns) + "\n" + "\n".join(rows) + "\n")
    return path


def error(result, height, x=U, y=V):
    return np.std(result.surface(x, y) - height(x, y))


def three_tiles():
    x, y = np.concatenate([U - 12, U, U + 12]), np.tile(V, 3)
    both = slopes(part, x, y) + np.repeat([2e-5, -3e-5, 1e-5], U.size) + noise((2, x.size))
    return x, y, both, np.repeat(["left", "mid", "<right>"], U.size)


def test_tiles_have_names_in_arrays_tables_files_and_the_report(tmp_path):
    x, y, both, names = three_tiles()
    assert error(sagfit.fit(x, y, *both, tiles=names), part, x, y) < 3e-7
    path = table(tmp_path / "t.csv", patch=names, x=x, y=y, dzdx=both[0], dzdy=both[1])
    with pytest.warns(sagfit.FitWarning, match="--tiles.*likely 'patch'"):
        sagfit.fit_file(path)
    sagfit.fit_file(path, tmp_path / "t.h5", tiles="patch", report=tmp_path / "t.html")
    tiles = sagfit.load(tmp_path / "t.h5").summary.tiles
    assert [tile.name for tile in tiles] == ["left", "mid", "<right>"]
    assert [tile.tilt[0] for tile in tiles] == pytest.approx([2e-5, -3e-5, 1e-5], abs=5e-8)
    assert "&lt;right&gt;" in (tmp_path / "t.html").read_text()
    assert list(sagfit.read_slopes(path, tiles=1).labels) == list(names)
    with pytest.raises(sagfit.Error, match="no column 'tile'"):
        sagfit.fit_file(path, tiles="tile")


def test_names_are_kept_whole_or_refused(tmp_path):
    x, y, both, _ = three_tiles()
    names = np.repeat(["S\u00fcd", "#1", "Nord"], U.size)
    path = table(tmp_path / "t.csv", tile=names, x=x, y=y, dzdx=both[0], dzdy=both[1])
    with pytest.raises(sagfit.Error, match="is a comment"):
        sagfit.read_slopes(path, tiles="tile")
    path.write_bytes(path.read_text().replace("#", "").encode("latin-1"))
    assert len(sagfit.fit_file(path, tiles="tile").summary.tiles) == 3


def test_a_list_of_files_is_stitched_less_the_sensors_own_error(tmp_path):
    x, y, both, _ = three_tiles()
    own = slopes(sensor, U, V)
    for k, tile in enumerate(np.split(both, 3, axis=1)):
        table(tmp_path / f"{k}.csv", x=U, y=V, dzdx=tile[0] + own[0], dzdy=tile[1] + own[1])
    flat = table(tmp_path / "flat.csv", x=U, y=V, dzdx=own[0], dzdy=own[1])
    listed = tmp_path / "list.csv"
    listed.write_text("file,x [um],y [um]\n0.csv,-12000,0\n1.csv,0,0\n2.csv,12000,0\n")
    assert error(sagfit.fit_file(listed, tiles="file", reference=flat), part, x, y) < 3e-7
    with pytest.raises(sagfit.Error, match="would be overwritten"):
        sagfit.fit_file(listed, tmp_path / "1.csv", tiles="file")


def test_a_reference_may_be_shuffled_elsewhere_or_saved(tmp_path):
    both = slopes(part, U, V) + slopes(sensor, U, V)
    path = table(tmp_path / "m.csv", x=U, y=V, dzdx=both[0], dzdy=both[1])
    random = np.random.default_rng(2)
    order = random.permutation(U.size)
    for name, (u, v) in {"a": (U[order], V[order]), "b": random.uniform(-11, 11, (2, 900))}.items():
        own = slopes(sensor, u, v)
        flat = table(tmp_path / f"{name}.csv", x=u, y=v, dzdx=own[0], dzdy=own[1])
        assert error(sagfit.fit_file(path, reference=flat), part) < 1e-8
    sagfit.fit_file(flat, tmp_path / "b.h5")
    assert error(sagfit.fit_file(path, reference=tmp_path / "b.h5"), part) < 1e-8
    sagfit.fit_file(flat, tmp_path / "c.h5", domain=(-11, 3, -11, 11))
    with pytest.warns(sagfit.FitWarning, match="not measured"):
        assert sagfit.fit_file(path, reference=tmp_path / "c.h5").summary.samples < U.size


def stack():
    return np.array([k * slopes(part, X, Y) for k in (1, 2, 3)]) + noise((3, 2, 21, 21))


def test_frames_of_arrays():
    frames = stack()
    results = sagfit.fit_frames(AXIS, AXIS, frames[:, 0], frames[:, 1])
    assert [r.surface(10, 0) / part(10, 0) for r in results] == pytest.approx([1, 2, 3], abs=1e-3)
    mean = sagfit.average_frames(X, Y, frames[:, 0], frames[:, 1])
    assert mean.surface(10, 0) == pytest.approx(2 * part(10, 0), rel=1e-3)
    assert mean.summary.repeatability.frames == 3


def test_frames_of_files_are_a_batch_that_is_not_done_twice(tmp_path):
    frames = stack()
    frames[1] = np.nan
    np.save(tmp_path / "s.npy", frames)
    with h5py.File(tmp_path / "s.h5", "w") as f:
        f["x"], f["y"], f["time"] = AXIS, AXIS, [0.5, 1.5, 0.5]
        f["dzdx"], f["dzdy"] = np.moveaxis(frames, 0, -1)
    for name, options, last in [
        ("s.npy", {"frames": 0, "pitch": 1}, "2"),
        ("s.h5", {"frames": "time"}, "0.5 (2)"),
    ]:
        for status in ("fitted", "skipped"):
            with pytest.warns(sagfit.FitWarning, match="no valid samples"):
                results = sagfit.fit_batch(tmp_path / name, tmp_path / "out", **options).results
            assert [r.status for r in results] == [status, "failed", status]
        assert results[2].frame == results[2].summary.frame == last
        assert sagfit.load(results[2].output).surface(10, 0) == pytest.approx(
            3 * part(10, 0), rel=1e-3
        )
    with pytest.raises(sagfit.Error, match="--frames"):
        sagfit.fit_file(tmp_path / "s.h5")


def test_heights_alone_are_fitted_and_serve_as_a_nominal(tmp_path):
    x, y = np.random.default_rng(3).uniform(-11, 11, (2, 900))
    assert error(sagfit.fit_heights(x, y, part(x, y)), part) < 1e-8
    path = table(tmp_path / "z.csv", x=x, y=y, z=part(x, y))
    result = sagfit.fit_file(path, residuals=tmp_path / "r.csv", report=tmp_path / "r.html")
    assert result.summary.height_noise < 1e-8
    assert (tmp_path / "r.csv").read_text().startswith("x,y,residual_z,weight")
    measured = sagfit.fit(U, V, *slopes(part, U, V))
    assert sagfit.analyze(measured, nominal=path).pv < 1e-7
    with pytest.raises(sagfit.Error, match="sagfit fit"):
        sagfit.interpolate_file(path)
    with pytest.raises(sagfit.Error, match="dzdy"):
        sagfit.fit_file(table(tmp_path / "one.csv", x=x, y=y, z=x, dzdx=y))


def test_a_measurement_takes_tiles_and_a_reference(tmp_path):
    def rays(name, x, y, z, both, **more):
        normal = np.array([-both[0], -both[1], np.ones_like(x)])
        out = np.array([0, 0, -1])[:, None] + 2 * normal / (normal**2).sum(0)
        seen = np.array([x, y, z]) + 300 * out
        names = ["x0", "y0", "z0", "l_in", "m_in", "n_in", "x1", "y1", "z1"]
        values = [x, y, 0 * x + 50, 0 * x, 0 * x, 0 * x - 1, *seen]
        return table(tmp_path / name, **dict(zip(names, values, strict=True)), **more)

    x, y, both, names = three_tiles()
    path = rays("m.csv", x, y, part(x, y) + sensor(x, y), both + slopes(sensor, x, y), tile=names)
    flat = rays("flat.csv", x, y, sensor(x, y), slopes(sensor, x, y))
    options = {"mirror": True, "pins": [(0, 0, 0)], "tiles": "tile"}
    whole = sagfit.measure_file(path, **options)
    assert error(whole, lambda x, y: part(x, y) + sensor(x, y), x, y) < 3e-7
    assert error(sagfit.measure_file(path, reference=flat, **options), part, x, y) < 3e-7
