import pickle
import warnings

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr

import sagfit
from conftest import sag, slopes

EXACT = {"spans": 3, "smoothing": 0, "pins": (0, 0)}


@pytest.fixture
def square():
    """As many rows as columns, so that only the names tell the axes apart. x comes first."""
    x = xr.DataArray(np.linspace(-10, 30, 19), dims="x")
    y = xr.DataArray(np.linspace(8, -15, 19), dims="y")
    dzdx, dzdy = slopes(x, y)
    return xr.Dataset(
        {"dzdx": dzdx.transpose("x", "y"), "dzdy": dzdy.transpose("y", "x")}, {"x": x, "y": y}
    )


def test_axes_are_matched_by_name(square):
    for x, y in [(square.x, square.y), (square.x.values, square.y.values)]:
        result = sagfit.fit(x, y, square.dzdx, square.dzdy, **EXACT)
        assert result.surface(25, -12) == pytest.approx(sag(25, -12))
        heights = sag(square.x, square.y)
        assert sagfit.interpolate_grid(x, y, heights)(25, -12) == pytest.approx(sag(25, -12))
    with pytest.raises(sagfit.Error, match="same coordinates"):
        sagfit.fit(square.x, square.y, square.dzdx, square.dzdy.sortby("y"))


def test_a_dataset_brings_its_units_and_mask_and_comes_back(square):
    data = square.rename(dzdx="sx")
    data["sx"] = (1e3 * data.sx).where(data.x < 26, 7).assign_attrs(units="mm/m")
    data["dzdy"] = (1e6 * data.dzdy).assign_attrs(units="um/m")
    data["mask"] = data.x < 26
    data.x.attrs["units"] = "micron"
    result = sagfit.fit_dataset(data, columns={"dzdx": "sx"}, **EXACT)
    back = sagfit.to_dataset(result, data.x, data.y, sigma=True)
    assert back.z.attrs["units"] == result.unit == "um"
    np.testing.assert_allclose(back.z, sag(data.x, data.y).where(data.mask).T, atol=1e-8)
    with pytest.raises(sagfit.Error, match="no 'dzdx' among"):
        sagfit.fit_dataset(data)
    with pytest.raises(sagfit.Error, match="no 'x' among"):
        sagfit.fit_dataset(square.drop_vars("x"))
    with pytest.raises(sagfit.Error, match="in mm and in um"):
        sagfit.fit_dataset(data, columns={"dzdx": "sx"}, unit="mm")
    with pytest.raises(sagfit.Error, match="one frame"):
        sagfit.fit_dataset(square.expand_dims(time=2))


def test_frames_and_points_are_matched_by_name_too(square):
    plan = pickle.loads(
        pickle.dumps(sagfit.Plan(square.x, square.y, square.dzdx, square.dzdy, **EXACT))
    )
    surface = plan.fit(square.dzdx.T, square.dzdy).surface
    truth = sag(square.x, square.y).transpose("y", "x")
    np.testing.assert_allclose(surface(square.x, square.y), truth, atol=1e-8)
    x, y = xr.broadcast(square.x, square.y)
    np.testing.assert_allclose(surface(x, y.T), truth.T, atol=1e-8)
    with pytest.raises(sagfit.Error, match="same coordinates"):
        plan.fit(square.dzdx.sortby("y"), square.dzdy.sortby("y"))


def test_a_stated_unit_is_applied_or_named(square):
    tilts = np.arctan(square)
    for name in tilts:
        tilts[name].attrs["units"] = "rad"
    result = sagfit.fit_dataset(tilts, angles=True, **EXACT)
    assert result.surface(25, -12) == pytest.approx(sag(25, -12))
    with pytest.warns(sagfit.FitWarning, match="angles_as_slopes"):
        sagfit.fit_dataset(tilts, **EXACT)
    with pytest.warns(sagfit.FitWarning, match="states mrad"):
        sagfit.fit(square.x, square.y, square.dzdx.assign_attrs(units="mrad"), square.dzdy, **EXACT)
    with pytest.warns(sagfit.FitWarning, match="states m,"):
        sagfit.to_dataset(result, square.x.assign_attrs(units="m"), square.y)


def test_a_plot_shows_the_map_the_right_way_up(grid):
    mpl.use("Agg")
    result = sagfit.fit(*grid, **EXACT)
    (image,) = result.plot().images
    assert (image.origin, list(image.get_extent())) == ("lower", [-10, 30, -15, 8])
    assert image.get_array()[0, -1] == pytest.approx(sag(30, -15), abs=0.03)
    terms = [(1, 0, 0.01), (2, 0, 0.004), (0, 2, -0.002), (0, 3, 1e-5), (1, 2, 1.999e-5)]
    with warnings.catch_warnings(action="ignore"):  # so small a term passes for a decentre
        ax = result.plot(nominal=sagfit.Prescription(terms=terms), remove="none")
    assert ax.images[0].colorbar.ax.get_ylabel() == "departure (nm)"
    assert ax.images[0].get_array()[0, -1] == pytest.approx(1e-8 * 30 * 225 * 1e6, rel=0.02)


def test_a_plan_takes_a_stack_with_its_axes_in_any_order(square):
    plan = sagfit.Plan(square.x, square.y, square.dzdx, square.dzdy, **EXACT)
    scales = xr.DataArray([1.0, -2.0], dims="time")
    found = plan.coefficients(
        (square.dzdx * scales).transpose("y", "time", "x"), square.dzdy * scales
    )
    wanted = plan.fit(square.dzdx, square.dzdy).surface.coefficients
    np.testing.assert_allclose(found, [wanted, -2 * wanted], atol=1e-11)
