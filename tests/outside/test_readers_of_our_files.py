import json
import re
from pathlib import Path

import numpy as np
import pytest
import surfalize

import sagfit
from conftest import run, sag, slopes


@pytest.mark.parametrize(("unit", "in_mm"), [("mm", 1), ("m", 1000), ("um", 0.001), ("in", 25.4)])
def test_opencascade_reads_one_valid_face(tmp_path, grid, unit, in_mm):
    x, y, dzdx, dzdy = grid
    sagfit.fit(x / in_mm, y / in_mm, dzdx, dzdy, spans=(7, 4), pins=(0, 0), unit=unit).export(
        tmp_path / "a.step"
    )
    found = json.loads(
        run(
            "/usr/bin/python3", Path(__file__).with_name("read_step.py"), tmp_path / "a.step"
        ).stdout
    )
    assert (found["counts"], found["complaints"]) == ([4, 4, 1, 0], [])
    u, v, z = np.reshape(found["points"], (-1, 3)).T
    assert [u.min(), u.max(), v.min(), v.max()] == pytest.approx([-10, 30, -15, 8])
    np.testing.assert_allclose(z, sag(u, v), atol=1e-8)
    assert found["normal"][2] > 0.9
    assert found["area"] == pytest.approx(40 * 23 * np.sqrt(1 + dzdx**2 + dzdy**2).mean(), 1e-3)


@pytest.mark.parametrize("name", ["a.sdf", "a.x3p"])
def test_surfalize_reads_the_grid_unflipped(tmp_path, grid, name):
    x, y, dzdx, dzdy = grid
    dzdx[-6:, -6:] = dzdy[-6:, -6:] = np.nan
    sagfit.fit(x, y, dzdx, dzdy, pins=(0, 0)).export(tmp_path / name, grid=(41, 24))
    found = surfalize.Surface.load(tmp_path / name)
    assert (found.step_x, found.step_y) == pytest.approx((1000, 1000))
    assert np.isnan(found.data[-1, -1])
    truth = 1000 * sag(*np.meshgrid(np.linspace(-10, 30, 41), np.linspace(-15, 8, 24)))
    np.testing.assert_allclose(found.data[:15], truth[:15], atol=1e-4)


HOVER = """<script>
const area = document.querySelector("[data-values]"), box = area.getBoundingClientRect();
area.dispatchEvent(new PointerEvent("pointermove",
  {clientX: box.left + 0.7 * box.width, clientY: box.top + 0.2 * box.height}));
</script></body>"""


def test_the_report_of_four_megapixels_is_small_and_works_in_chromium(tmp_path):
    axis = np.linspace(-25, 25, 2048)
    x, y = np.meshgrid(axis, axis)
    noisy = slopes(x, y) + np.random.default_rng(0).normal(0, 1e-4, (2, *x.shape))
    page = tmp_path / "r.html"
    sagfit.fit(axis, axis, *np.where(np.hypot(x, y) < 25, noisy, np.nan)).report(page)
    assert page.stat().st_size < 3e6
    assert not re.search("https?:", page.read_text())

    page.write_text(page.read_text().replace("</body>", HOVER))
    flags = (
        "--headless --no-sandbox --disable-background-networking --enable-logging=stderr --dump-dom"
    )
    done = run(
        "chromium",
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}/profile",
        page.as_uri(),
        timeout=120,
    )
    assert "CONSOLE" not in done.stderr
    u, v, z = map(float, re.search(r">x = (\S+) mm, y = (\S+) mm, (\S+) mm<", done.stdout).groups())
    assert (u, v) == pytest.approx((10, 15), abs=0.3)
    assert z == pytest.approx(sag(u, v), abs=2e-3)
