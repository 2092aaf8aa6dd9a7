import numpy as np
import pytest

from conftest import ROOT


def test_a_surface_with_a_missing_height_loses_the_comparison(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "apps/bench/peers")
    from lenses import height_error, sag
    from results import require_accuracy

    x, y = np.random.default_rng(0).uniform(-25, 25, (2, 50))
    z = sag(x, y) + 3
    assert height_error(z, x, y) < 1e-15
    z[7] = np.nan
    with pytest.raises(SystemExit, match="above the peer's"):
        require_accuracy("a fit", height_error(z, x, y), height_error(z, x, y))
