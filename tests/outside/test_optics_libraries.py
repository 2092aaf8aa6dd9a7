import numpy as np
import pytest
from optiland.coordinate_system import CoordinateSystem
from optiland.geometries import EvenAsphere, PolynomialGeometry
from optiland.rays import RealRays
from prysm import polynomials

import sagfit

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("as_spline", [False, True])
def test_a_trace_agrees_with_optiland(as_spline):
    front = EvenAsphere(CoordinateSystem(), 60, -0.7, tol=1e-13, coefficients=[0, 2e-6, -1e-9])
    terms = np.array([[0, 0, 1e-3], [0, 2e-4, -1e-5], [0, 0, 0]])
    back = PolynomialGeometry(CoordinateSystem(), -80, 0.3, tol=1e-13, coefficients=terms)
    shape = sagfit.Prescription(60, -0.7, [2e-6, -1e-9])
    if as_spline:
        axis = np.linspace(-20, 20, 301)
        shape = sagfit.interpolate_grid(axis, axis, front.sag(*np.meshgrid(axis, axis)))
    polynomial = sagfit.Prescription(-80, 0.3, terms=[(0, 2, 1e-3), (1, 1, 2e-4), (1, 2, -1e-5)])
    elements = [
        sagfit.Element(shape, index=1.6),
        sagfit.Element(polynomial, (0, 0, 9), mirror=True),
    ]
    system = sagfit.System(sagfit.Source(position=(1, -2, -70)), elements)
    start, way = system.source.launch(*np.random.default_rng(0).uniform(-0.18, 0.18, (2, 300)))
    ours = sagfit.trace(system, start, way)

    rays = RealRays(*start.T.copy(), *way.T.copy(), np.ones(300), np.full(300, 0.55))
    for geometry in (front, back):
        distance = geometry.distance(rays)
        rays.x, rays.y, rays.z = (
            rays.x + distance * rays.L,
            rays.y + distance * rays.M,
            rays.z + distance * rays.N,
        )
        if geometry is front:
            rays.refract(*geometry.surface_normal(rays), 1, 1.6)
            rays.z = rays.z - 9
        else:
            rays.reflect(*geometry.surface_normal(rays))
    np.testing.assert_allclose(ours.position.T, [rays.x, rays.y, rays.z + 9], atol=1e-7)
    np.testing.assert_allclose(ours.direction.T, [rays.L, rays.M, rays.N], atol=1e-8)


def test_a_tilted_trace_agrees_with_optiland():
    poses = [((1, -2, 0), (12, -7, 30)), ((0, 3, 15), (-25, 9, -50))]
    shape = sagfit.Prescription(-80, 0.3, terms=[(0, 2, 1e-3), (1, 2, -1e-5)])
    elements = [
        sagfit.Element(shape, poses[0][0], index=1.6, tilt=poses[0][1]),
        sagfit.Element(shape, poses[1][0], mirror=True, tilt=poses[1][1]),
    ]
    system = sagfit.System(sagfit.Source(position=(1, -2, -70)), elements)
    start, way = system.source.launch(*np.random.default_rng(0).uniform(-0.1, 0.1, (2, 300)))
    ours = sagfit.trace(system, start, way)

    rays = RealRays(*start.T.copy(), *way.T.copy(), np.ones(300), np.full(300, 0.55))
    terms = np.array([[0, 0, 1e-3], [0, 0, -1e-5], [0, 0, 0]])
    for (position, tilt), element in zip(poses, elements, strict=True):
        # One turn after another, each in the axes that the last one left.
        axes = CoordinateSystem(*position)
        for name, angle in zip(("rx", "ry", "rz"), np.radians(tilt), strict=True):
            axes = CoordinateSystem(**{name: angle}, reference_cs=axes)
        geometry = PolynomialGeometry(axes, -80, 0.3, tol=1e-13, coefficients=terms)
        geometry.localize(rays)
        distance = geometry.distance(rays)
        rays.x, rays.y, rays.z = np.array([rays.x, rays.y, rays.z]) + distance * [
            rays.L,
            rays.M,
            rays.N,
        ]
        if element.mirror:
            rays.reflect(*geometry.surface_normal(rays))
        else:
            rays.refract(*geometry.surface_normal(rays), 1, 1.6)
        geometry.globalize(rays)
    np.testing.assert_allclose(ours.position.T, [rays.x, rays.y, rays.z], atol=1e-8)
    np.testing.assert_allclose(ours.direction.T, [rays.L, rays.M, rays.N], atol=1e-9)


@pytest.mark.parametrize(
    ("scheme", "orders", "first"),
    [
        ("noll", polynomials.noll_to_nm, 1),
        ("ansi", polynomials.ansi_j_to_nm, 0),
        ("fringe", polynomials.fringe_to_nm, 1),
    ],
)
def test_zernike_terms_agree_with_prysm(scheme, orders, first):
    axis, wanted = np.linspace(-1, 1, 401), np.random.default_rng(1).normal(size=36)
    x, y = np.meshgrid(axis, axis)
    terms = [orders(first + k) for k in range(36)]
    modes = [
        polynomials.zernike_nm(n, m, np.hypot(x, y), np.arctan2(y, x), norm=scheme != "fringe")
        for n, m in terms
    ]
    surface = sagfit.interpolate_grid(
        12 * axis + 3, 12 * axis, 1e-3 * np.tensordot(wanted, modes, 1)
    )
    found = sagfit.analyze(
        surface, clear_aperture=24, centre=(3, 0), zernike=scheme, terms=36
    ).zernike
    assert [(term.number, term.n, term.m) for term in found] == [
        (first + k, *terms[k]) for k in range(36)
    ]
    np.testing.assert_allclose([term.coefficient for term in found], 1e-3 * wanted, atol=1e-8)
