"""Forbes's Q polynomials against prysm's."""

import numpy as np
import pytest
from prysm.polynomials import Qbfs, Qcon

import sagfit


@pytest.mark.parametrize("kind", ["q_con", "q_bfs"])
def test_q_terms_are_those_of_prysm(kind):
    amounts = np.random.default_rng(1).normal(0, 0.01, 14)
    r = np.linspace(0, 12, 50)
    cosine = np.sqrt(1 - (r / 30) ** 2)
    polynomial, factor = (Qcon, 1) if kind == "q_con" else (Qbfs, 1 / cosine)
    departure = factor * sum(a * polynomial(n, r / 12) for n, a in enumerate(amounts))
    shape = sagfit.Prescription(30, q_radius=12, **{kind: amounts})
    system = sagfit.System(sagfit.Source("collimated"), [sagfit.Element(shape, (0, 0, 5))])
    starts = np.c_[0.6 * r, 0.8 * r, 0 * r]
    heights = sagfit.trace(system, starts, (0, 0, 1)).position[:, 2] - 5
    np.testing.assert_allclose(heights, 30 * (1 - cosine) + departure, atol=1e-12)
