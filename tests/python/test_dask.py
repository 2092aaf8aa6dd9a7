import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import sagfit
import sagfit.dask
from conftest import sag, slopes


def test_two_workers_give_the_single_process_result():
    random = np.random.default_rng(0)
    x, y = np.linspace(-25, 25, 300), np.linspace(-20, 20, 200)
    dzdx, dzdy = slopes(*np.meshgrid(x, y)) + random.normal(0, 1e-4, (2, 200, 300))
    outside = np.hypot(*np.meshgrid(x, y)) > 22
    dzdx[outside] = dzdy[outside] = np.nan
    weights = random.uniform(0.5, 2, dzdx.shape)
    options = {"spans": (12, 9), "smoothing": 0.1, "w": weights}
    single = sagfit.fit(x, y, dzdx, dzdy, **options)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster):
        spread = sagfit.dask.fit(
            x, y, da.from_array(dzdx, (70, 90)), da.from_array(dzdy, 50), **options
        )
    assert spread.summary.samples == single.summary.samples
    np.testing.assert_allclose(spread.surface.coefficients, single.surface.coefficients, atol=1e-8)


@pytest.mark.parametrize("domain", [None, (-25, 25, -25, 25)])
@pytest.mark.parametrize("source", ["delayed", "map_blocks"])
def test_a_random_simulation_runs_once_for_all_columns(domain, source):
    runs = []

    def simulate(*_):
        runs.append(None)
        x, y = np.random.default_rng(len(runs)).uniform(-25, 25, (2, 500))
        return np.column_stack([x, y, *slopes(x, y)])

    if source == "delayed":
        parts = [da.from_delayed(dask.delayed(simulate)(k), (500, 4), float) for k in range(3)]
        table = da.concatenate(parts)
    else:
        table = da.zeros((1500, 4), chunks=(500, 4)).map_blocks(simulate, meta=np.empty((0, 0)))
    with dask.config.set(scheduler="synchronous"):
        result = sagfit.dask.fit(*table.T, spans=4, smoothing=0, domain=domain)
    assert len(runs) == 3
    assert result.surface(20, 1) == pytest.approx(sag(20, 1), abs=1e-9)
