"""What a container or a labelled array states, in whatever corner, is applied or named."""

import gzip
from functools import partial

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
from PIL import Image

import sagfit
import sagfit.dask

pytestmark = pytest.mark.filterwarnings("error")

AXIS = np.linspace(-2, 2, 9)
X, Y = np.meshgrid(AXIS, AXIS)
DZDX, DZDY, Z = 4e-3 * X, -2e-3 * Y, 2e-3 * X * X - 1e-3 * Y * Y
DISC = np.hypot(X, Y) < 1.9


def told(code):
    return pytest.warns(sagfit.FitWarning, match=code)


def expect_the_slopes(data):
    np.testing.assert_allclose([data.dzdx, data.dzdy], [4e-3 * data.x, -2e-3 * data.y], atol=1e-9)


def test_a_struct_of_units_gives_each_its_own(tmp_path):
    units = {"x": "mm", "dzdx": "mrad", "dzdy": "urad"}
    arrays = {"x": X, "y": Y, "dzdx": 1e3 * DZDX, "dzdy": 1e6 * DZDY}
    scipy.io.savemat(tmp_path / "a.mat", arrays | {"units": units})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(arrays)
        file.create_group("units").attrs.update(units)
    for name in ("a.mat", "a.h5"):
        expect_the_slopes(sagfit.read_slopes(tmp_path / name))


@pytest.mark.parametrize("place", ["/", "dzdx", "meta/sensor"])
def test_a_unit_in_any_text_is_named(tmp_path, place):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"x": X, "y": Y, "dzdx": DZDX, "dzdy": DZDY})
        file.create_group("meta/sensor").attrs["operator"] = "night shift"
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.h5"))
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file[place].attrs["comment"] = "raw gradients, mrad"
    with told("unit_unclear"):
        sagfit.read_slopes(tmp_path / "a.h5")


def test_coordinates_tell_which_dimension_is_x(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"x": AXIS, "y": AXIS, "dzdx": DZDX.T, "dzdy": DZDY.T})
        for name, labels in {"x": "i", "y": "j", "dzdx": "ij", "dzdy": "ij"}.items():
            for axis, label in zip(file[name].dims, labels, strict=True):
                axis.label = label
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.h5"))


def test_a_stored_pitch_and_a_sparse_mask(tmp_path):
    np.savez(tmp_path / "a.npz", dzdx=DZDX, dzdy=DZDY, pitch_um=500)
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.npz"))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"x": X, "y": Y, "dzdx": DZDX, "dzdy": DZDY, "mask/ir": [1, 2]})
        file["mask"].attrs["MATLAB_sparse"] = 9
    with pytest.raises(sagfit.Error, match="/mask cannot be read: it is sparse"):
        sagfit.read_slopes(tmp_path / "a.h5")


def test_the_units_of_imagej_and_gdal(tmp_path):
    stack = 1e3 * np.array([DZDX, DZDY], np.float32)
    tifffile.imwrite(
        tmp_path / "s.tif", stack, imagej=True, metadata={"unit": "um", "vunit": "mrad"}
    )
    expect_the_slopes(sagfit.read_slopes(tmp_path / "s.tif", pitch=0.5))
    item = '<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">um</Item></GDALMetadata>'
    tifffile.imwrite(tmp_path / "z.tif", 1e3 * Z, extratags=[(42112, "s", 0, item)])
    grid = sagfit.read_height_grid(tmp_path / "z.tif", pitch=0.5)
    np.testing.assert_allclose(grid.z, Z, atol=1e-15)
    assert (grid.x[-1], grid.unit) == (2, "mm")


def test_masks_mean_what_they_show(tmp_path):
    np.save(tmp_path / "s.npy", [DZDX, DZDY])
    dark = (~DISC).astype(np.uint8)
    palette = Image.fromarray(dark)
    palette.putpalette([255, 255, 255, 0, 0, 0])
    writers = {
        "palette.tif": palette.save,
        "bits.tif": Image.fromarray(DISC).save,
        "bools.tif": partial(tifffile.imwrite, data=DISC),
        "white.tif": partial(tifffile.imwrite, data=255 * dark, photometric="miniswhite"),
        "labels.png": Image.fromarray((DISC * (1 + (X > 0))).astype(np.uint8)).save,
    }
    for name, write in writers.items():
        write(tmp_path / name)
        data = sagfit.read_slopes(tmp_path / "s.npy", pitch=0.5, mask=tmp_path / name)
        assert np.array_equal(np.isfinite(data.dzdx), DISC.ravel()), name


def test_radians_of_phase(tmp_path):
    np.savetxt(tmp_path / "z.txt", 1e3 * Z, header="Phase [rad]")
    with pytest.raises(sagfit.Error, match="radians of phase; give the wavelength"):
        sagfit.read_height_grid(tmp_path / "z.txt", pitch=0.5)
    grid = sagfit.read_height_grid(tmp_path / "z.txt", pitch=0.5, wavelength="500nm")
    np.testing.assert_allclose(grid.z, 1e3 * Z * 5e-4 / (2 * np.pi), atol=1e-15)


@pytest.mark.parametrize(
    ("unit", "encoding", "scale"),
    [
        ("μrad", "cp932", 1e6),
        ("μrad", "gbk", 1e6),
        ("мкрад", "cp1251", 1e6),
        ("мрад", "utf-8", 1e3),
    ],
)
def test_units_in_other_scripts(tmp_path, unit, encoding, scale):
    table = np.c_[X.ravel(), Y.ravel(), scale * DZDX.ravel(), scale * DZDY.ravel()]
    header = f"x,y,dzdx ({unit}),dzdy ({unit})"
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header=header, comments="", encoding=encoding)
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.csv"))


def test_three_nets_catch_the_rest(tmp_path):
    def read(x, dzdx, dzdy):
        np.savez(tmp_path / "a.npz", x=x.ravel(), y=Y.ravel(), dzdx=dzdx.ravel(), dzdy=dzdy.ravel())
        sagfit.read_slopes(tmp_path / "a.npz")

    read(X, np.where(DISC, DZDX, np.nan), np.where(DISC, DZDY, np.nan))
    with told("mostly_skipped"):
        read(np.where(Y < -1, X, np.nan), DZDX, DZDY)
    with told("every slope is exactly 0"):
        read(X, 0 * X, 0 * Y)
    with told("--no-data=-1 .fill_value"):
        read(X, np.where(DISC, DZDX, -1), np.where(DISC, DZDY, -1))


def test_spots_that_slipped_a_row(tmp_path):
    spots = 0.3 * np.c_[X.ravel(), Y.ravel()]
    for name, lost, scale in (("spots.csv", 20, 1.001), ("flat.csv", 33, 1)):
        header = "centroid_x [mm],centroid_y [mm]"
        np.savetxt(tmp_path / name, scale * np.delete(spots, lost, 0), "%g", ",", header=header)
    with told("same order"):
        sagfit.read_slopes(tmp_path / "spots.csv", reference=tmp_path / "flat.csv", focal_length=4)


def test_what_packs_too_well_is_not_read_to_its_end(tmp_path):
    block = gzip.compress((b"1.5,2.5,0.5,0.5" + 200 * b" " + b"\n") * 50000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"x,y,dzdx,dzdy\n") + 500 * block)
    with pytest.raises(sagfit.Error, match="50 times its size"):
        sagfit.read_slopes(tmp_path / "a.csv.gz")


@pytest.fixture
def turned():
    fields = {"dzdx": DZDX, "dzdy": DZDY, "z": Z}
    arrays = {name: (("y", "x"), values) for name, values in fields.items()}
    return xr.Dataset(arrays, {"x": AXIS, "y": AXIS}).transpose("x", "y")


def test_labelled_axes_hold_in_dask_and_in_heights(turned):
    lazy = turned.chunk(4)
    for result in (
        sagfit.dask.fit(lazy.x, lazy.y, lazy.dzdx, lazy.dzdy.T, spans=2),
        sagfit.fit(X, Y, DZDX, DZDY, heights=(turned.x, turned.y, turned.z)),
    ):
        np.testing.assert_allclose(result.surface(X, Y), Z, atol=1e-9)


def test_labelled_units_are_applied_or_named_everywhere(turned):
    result = sagfit.fit_dataset((1e3 * turned).assign_attrs(slope_unit="mrad"))
    np.testing.assert_allclose(result.surface(X, Y), Z, atol=1e-9)
    x, y = (turned[axis].assign_attrs(units="mm") for axis in "xy")
    dzdx, z = turned.dzdx.assign_attrs(units="mrad"), turned.z.assign_attrs(units="um")
    for call in (
        partial(sagfit.fit_dataset, turned.assign_attrs(units="urad")),
        partial(sagfit.dask.fit, x, y, dzdx.chunk(4), turned.dzdy, spans=2),
        partial(sagfit.interpolate_grid, x, y, z),
        partial(sagfit.fit, X, Y, DZDX, DZDY, heights=(x, y, z)),
        partial(sagfit.slope_residuals, result, x, y, dzdx, turned.dzdy),
        partial(sagfit.fit_profile, AXIS, dzdx[:, 0]),
    ):
        with told("unit_unclear"):
            call()


def test_units_in_a_char_matrix_and_in_a_pickle_are_named(tmp_path):
    arrays = {"x": X, "y": Y, "dzdx": 1e3 * DZDX, "dzdy": 1e3 * DZDY}
    scipy.io.savemat(tmp_path / "a.mat", arrays | {"units": ["mm", "mrad"]})
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.mat"))
    np.savez(tmp_path / "a.npz", **arrays, meta={"slope_unit": "mrad"})
    with told("unit"):
        sagfit.read_slopes(tmp_path / "a.npz")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values).attrs["units"] = (
                "mm m-1" if name[0] == "d" else "mm"
            )
    expect_the_slopes(sagfit.read_slopes(tmp_path / "b.h5"))


def test_an_axis_is_known_by_a_name_in_capitals():
    heights = xr.DataArray(Z.T, dims=("X", "Y_mm"))
    assert sagfit.interpolate_grid(AXIS, AXIS, heights)(1.6, 0.4) == pytest.approx(0.00496)


def test_a_lone_flag_among_heights_is_named(tmp_path):
    heights = np.add.outer(np.arange(20.0), np.arange(20.0) ** 2) / 1000
    heights[7, 9] = -9999
    np.save(tmp_path / "z.npy", heights)
    with told("-9999"):
        sagfit.interpolate_file(tmp_path / "z.npy", pitch=1)


def test_a_mask_with_no_black_is_named(tmp_path):
    np.save(tmp_path / "slopes.npy", [DZDX, DZDY])
    np.save(tmp_path / "mask.npy", 1.0 + DISC)
    with told("leaves nothing out"):
        sagfit.read_slopes(tmp_path / "slopes.npy", pitch=0.5, mask=tmp_path / "mask.npy")


@pytest.mark.parametrize("unit", ["mm m-1", "um per mm", "mm / m", "mm m^-1"])
def test_a_ratio_of_lengths_in_several_words(tmp_path, unit):
    np.savez(tmp_path / "a.npz", x=X, y=Y, dzdx=1e3 * DZDX, dzdy=1e3 * DZDY, slope_unit=unit)
    expect_the_slopes(sagfit.read_slopes(tmp_path / "a.npz"))


def test_a_length_as_the_unit_of_slopes_is_named(tmp_path):
    np.savez(tmp_path / "a.npz", x=X, y=Y, dzdx=DZDX, dzdy=DZDY, slope_unit="mm")
    with told("slopes were read as plain"):
        sagfit.read_slopes(tmp_path / "a.npz")
