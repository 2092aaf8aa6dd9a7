import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sagfit
from conftest import ROOT, run, sag, slopes
from sagfit import _arrays

EXACT = {"spans": 4, "smoothing": 0}


def assert_is_the_lens(result, tolerance=1e-9):
    assert result.surface([20, -3], [1, -9]) == pytest.approx(
        sag(*np.array([[20, -3], [1, -9]])), abs=tolerance
    )


def test_takes_grids_strides_types_and_masks(grid):
    x, y, dzdx, dzdy = grid
    full_x, full_y = np.meshgrid(x, y)
    hidden = np.hypot(full_x - 20, full_y + 9) < 3
    for arrays in (
        grid,
        (x[::-2].astype(int), y, dzdx[:, ::-2].astype(">f8"), np.asfortranarray(dzdy[:, ::-2])),
        (full_x.T, full_y.T, dzdx.T, dzdy.T),
        (x[None, :], y[:, None], dzdx.tolist(), dzdy),
        (x, y, np.ma.array(dzdx + 99 * hidden, mask=hidden), dzdy),
    ):
        assert_is_the_lens(sagfit.fit(*arrays, pins=(0, 0), **EXACT))
    assert_is_the_lens(sagfit.fit(*(a.astype("f4") for a in grid), pins=(0, 0)), 1e-6)


def test_does_not_copy_what_fits(grid):
    grid[2].flags.writeable = False
    assert np.shares_memory(_arrays.flat_as("dzdx", grid[2], grid[2].shape), grid[2])
    assert sagfit.fit(*grid).summary.samples == 21 * 17


def test_raises_python_errors_and_warnings(grid):
    x, y, dzdx, dzdy = grid
    with pytest.raises(sagfit.Error, match="len y, len x"):
        sagfit.fit(x, y, dzdx.T, dzdy.T)
    with pytest.raises(TypeError, match="complex"):
        sagfit.fit(x, y, dzdx * 1j, dzdy)
    with pytest.warns(sagfit.FitWarning, match="swapping") as caught:
        sagfit.fit(x, y, dzdy, dzdx)
    assert (caught[0].message.code, caught[0].filename) == ("not_integrable", __file__)
    dzdx[1, 2] = np.inf
    with pytest.raises(sagfit.SampleError, match="infinite") as error:
        sagfit.fit(x, y, dzdx, dzdy)
    assert pickle.loads(pickle.dumps(error.value)).index == 23


def test_releases_the_gil():
    x, y = np.random.default_rng(0).uniform(-25, 25, (2, 400_000))
    arrays, started, order = (x, y, *slopes(x, y)), threading.Event(), []
    other = threading.Thread(target=lambda: (started.wait(), order.append("other")))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that only a release lets the other thread run
    try:
        other.start()
        started.set()
        sagfit.fit(*arrays, spans=128)
        order.append("fit")
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert order == ["other", "fit"]


def test_everything_pickles(grid):
    def copied(thing):
        return pickle.loads(pickle.dumps(thing))

    result = sagfit.fit(*grid, pins=(0, 0), robust=True, unit="m")
    again = copied(result)
    assert (again.unit, again.summary, again.sigma(5, 5)) == (
        "m",
        result.summary,
        result.sigma(5, 5),
    )
    assert again.robust_weights.shape == (17, 21)
    assert copied(result.surface.section_at_x(20))(1) == pytest.approx([sag(20, 1)])
    assert_is_the_lens(copied(sagfit.Plan(*grid, pins=(0, 0))).fit(*grid[2:]))
    total = sagfit.Accumulator((-10, 30, -15, 8), 4)
    total.add(*grid)
    total.merge(copied(total))
    assert total.samples == 2 * 21 * 17
    assert_is_the_lens(total.solve(smoothing=0, pins=(0, 0)))


def test_the_surface_equals_scipys():
    random = np.random.default_rng(1)
    knots = [np.pad(np.sort(random.uniform(-5, 5, n)), 3, "edge") for n in (6, 9)]
    surface = sagfit.Surface(*knots, random.normal(size=(8, 11)))
    x, y = random.uniform(-5, 5, (2, 40, 7))
    ours = (*surface.evaluate(x, y), *surface.second_derivatives(x, y))
    for values, nu in zip(ours, [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)], strict=True):
        np.testing.assert_allclose(
            values, surface.to_scipy()(np.stack([x, y], -1), nu=nu), 1e-9, 1e-9
        )
    np.testing.assert_allclose(surface.grid(x[0], y[:, 0]), surface(x[0], y[:, :1]))


def test_a_plan_serves_threads(grid):
    plan = sagfit.Plan(*np.meshgrid(*grid[:2]), pins=(0, 0), **EXACT)
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(lambda k: plan.fit(k * grid[2], k * grid[3]).surface(20, 1), range(6))
    assert list(found) == pytest.approx(np.arange(6) * sag(20, 1))


def test_a_plan_gives_the_coefficients_of_frames_and_stacks(grid):
    plan = sagfit.Plan(*np.meshgrid(*grid[:2]), pins=(0, 0), **EXACT)
    one = plan.coefficients(grid[2], grid[3])
    assert sagfit.Surface(plan.knots_x, plan.knots_y, one)(20, 1) == pytest.approx(sag(20, 1))
    scales = np.arange(6.0).reshape(2, 3, 1, 1)
    out = np.empty((2, 3, *one.shape))
    assert plan.coefficients(scales * grid[2], scales * grid[3], out=out) is out
    np.testing.assert_allclose(out, scales * one, atol=1e-12)
    with pytest.raises(sagfit.Error, match="dzdy has the shape"):
        plan.coefficients(scales * grid[2], grid[3])
    masked = np.ma.masked_greater(grid[2], 0)
    with pytest.raises(sagfit.Error, match="in frame 1"):
        plan.coefficients([grid[2], masked], [grid[3], grid[3]])
    with pytest.raises(sagfit.Error, match="out must be"):
        plan.coefficients(grid[2], grid[3], out=np.empty(one.shape[::-1]).T)


def test_curves_equal_scipys():
    from scipy.interpolate import CubicSpline

    points, t = np.random.default_rng(2).normal(size=(9, 2)), np.linspace(0, 1, 30)
    for ends in ("natural", "not_a_knot"):
        theirs = CubicSpline(np.linspace(0, 1, 9), points, bc_type=ends.replace("_", "-"))
        np.testing.assert_allclose(
            sagfit.interpolate_curve(points, spacing="uniform", ends=ends)(t), theirs(t), atol=1e-13
        )
    loop = sagfit.iterate_quadratic(points)
    np.testing.assert_allclose(loop.curve(loop.parameters), points, atol=1e-9)
    assert sagfit.fit_profile(t, t / 1e4).radius == pytest.approx(1e4)


def test_designs_from_a_system_file():
    folder = ROOT / "datasets/correction_lens"
    file = sagfit.read_system(folder / "system.toml")
    targets, errors, truth = (
        np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)
        for name in ("targets", "landing_errors", "truth")
    )
    for design in (
        sagfit.design(
            file.system, file.unknown, *file.system.source.launch(*targets.T[:2]), targets[:, 2:]
        ),
        sagfit.design_from_errors(
            file.system, file.unknown, file.mask, errors[:, :2], errors[:, 2:]
        ),
    ):
        assert design.reached
        np.testing.assert_allclose(design.lens.surface(*truth.T[:2]), truth[:, 2], atol=5e-4)


def test_rays_give_back_the_slopes_that_bent_them(grid):
    x, y = np.meshgrid(*grid[:2])
    surface = sagfit.interpolate_grid(*grid[:2], sag(x, y))
    system = sagfit.System(
        sagfit.Source("collimated", (0, 0, -9)), [sagfit.Element(surface, index=1.5)]
    )
    traced = sagfit.trace(system, *system.source.launch(x, y))
    np.testing.assert_allclose(
        sagfit.slopes_from_rays((0, 0, 1), traced.direction, index=(1, 1.5)), grid[2:], atol=1e-13
    )
    np.testing.assert_allclose(
        sagfit.slopes_from_normals(surface.normal(x, y)), grid[2:], atol=1e-13
    )
    assert sagfit.trace(system, (99, 0, -9), (0, 0, 1)).missed


@pytest.mark.parametrize(
    "example", sorted((ROOT / "docs/examples").glob("*.py")), ids=lambda p: p.name
)
def test_example_prints_what_it_says(example, tmp_path):
    printed = run(sys.executable, example, ROOT / "datasets", cwd=tmp_path).stdout
    assert example.read_text().split("# Prints: ")[1] in printed
