"""Our Python package and command against what users script today."""

import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import NdBSpline

import methods
import sagfit
from lenses import Array, slopes, square_grid
from results import best_of, cost, require_accuracy, size, speed_up


def _scattered(count: int) -> tuple[Array, Array]:
    x, y = np.random.default_rng(1).uniform(-25, 25, (2, count))
    return x, y


def _peak_bytes(build: Path, array: Array, *flags: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/in.npy", array)
        command = [
            "/usr/bin/time",
            "-f",
            "%M",
            str(build.resolve() / "sagfit"),
            "fit",
            "in.npy",
            *flags,
        ]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return 1024 * int(done.stderr.split()[-1])


def command_memory(build: Path) -> Iterator[list[str]]:
    x, y = _scattered(10**7)
    peak = _peak_bytes(build, np.column_stack([x, y, x / 90, y / 80]), "--spans", "64")
    yield size(
        "The command on 1e7 samples from .npy: peak memory", peak / 1e7, 72, "bytes a sample"
    )


def evaluation(_: Path) -> Iterator[list[str]]:
    x, y = _scattered(10**6)
    knots = methods.even_knots(64)
    coefficients = np.random.default_rng(3).normal(size=(67, 67))
    surface = sagfit.Surface(knots, knots, coefficients)
    spline, points = NdBSpline((knots, knots), coefficients, 3), np.column_stack([x, y])
    ours = best_of(lambda: surface.evaluate(x, y))
    theirs = best_of(lambda: [spline(points, nu=nu) for nu in ((0, 0), (1, 0), (0, 1))])
    work = "Height and gradient at 1e6 scattered points against SciPy's NdBSpline"
    require_accuracy(work, np.abs(np.subtract(ours.value, theirs.value)).max(), 0, 1e-12)
    yield speed_up(work, ours.seconds, theirs.seconds, 10)


def few(_: Path) -> Iterator[list[str]]:
    x, y = square_grid(17)
    inside = np.hypot(x, y) <= 25
    x, y = x[inside], y[inside]
    both = slopes(x, y) + np.random.default_rng(1).normal(0, 1e-6, (2, len(x)))
    ours = best_of(lambda: sagfit.fit(x, y, both[0], both[1]))
    theirs = best_of(lambda: methods.modal_by_schwarz(x, y, both))
    work = f"{len(x)} points, default options, against polynomials from one QR in NumPy"
    yield speed_up(work, ours.seconds, theirs.seconds, 1)


def plan(_: Path) -> Iterator[list[str]]:
    for side, target in ((32, 1), (64, 5)):
        x, y = square_grid(side)
        frame = slopes(x, y) + np.random.default_rng(1).normal(0, 1e-5, (2, side, side))
        planned = sagfit.Plan(x, y, spans=side - 1, smoothing=0.5, base=False)
        units = np.eye(frame.size).reshape(-1, *frame.shape)
        matrix = planned.coefficients(units[:, 0], units[:, 1]).reshape(frame.size, -1).T.copy()
        ours = best_of(partial(planned.coefficients, frame[0], frame[1]), 1)
        theirs = best_of(partial(matrix.dot, frame.ravel()), 1)
        work = f"A plan's coefficients for {side} x {side} slopes, against a dense matrix in NumPy"
        require_accuracy(work, np.abs(ours.value.ravel() - theirs.value).max(), 0, 1e-9)
        yield speed_up(work, ours.seconds, theirs.seconds, target)


def csv(_: Path) -> Iterator[list[str]]:
    x, y = _scattered(10**6)
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        np.savetxt(file.name, np.c_[x, y, slopes(x, y).T], "%.17g", ",", header="x,y,dzdx,dzdy")
        ours = best_of(lambda: sagfit.read_slopes(file.name))
        theirs = best_of(lambda: np.loadtxt(file.name, delimiter=","))
    work = "Read a CSV of 1e6 rows against numpy.loadtxt"
    require_accuracy(work, np.abs(ours.value.dzdy - theirs.value[:, 3]).max(), 0)
    yield speed_up(work, ours.seconds, theirs.seconds, 3)


def measure(_: Path) -> Iterator[list[str]]:
    x, y = _scattered(10**6)
    on_mirror = np.column_stack(
        [x, y, (x * x + y * y) / 800 + 1e-3 * np.sin(x / 4) * np.cos(y / 5)]
    )
    dzdx = x / 400 + 1e-3 / 4 * np.cos(x / 4) * np.cos(y / 5)
    dzdy = y / 400 - 1e-3 / 5 * np.sin(x / 4) * np.sin(y / 5)
    camera, normal = np.array([-40.0, 0, 300]), np.column_stack([-dzdx, -dzdy, np.ones_like(x)])
    sight = on_mirror - camera
    onward = sight - 2 * normal * ((sight * normal).sum(1) / (normal * normal).sum(1))[:, None]
    noise = np.random.default_rng(2).normal(size=on_mirror.shape)
    screen = on_mirror + onward + 6e-3 * noise
    dzdx, dzdy = dzdx + 1e-5 * noise[:, 0], dzdy + 1e-5 * noise[:, 1]
    ours = best_of(lambda: sagfit.measure_rays(camera, sight, screen, mirror=True, pins=(0, 0)).fit)
    plain = best_of(lambda: sagfit.fit(x, y, dzdx, dzdy, pins=(0, 0)))
    errors = [np.nanstd(run.value.surface(x, y) - on_mirror[:, 2]) for run in (ours, plain)]
    work = "Measure a mirror from 1e6 rays, against one fit of its slopes"
    # The two see the noise along different axes, so their errors differ by chance.
    require_accuracy(work, errors[0], 2 * errors[1])
    yield cost(work, ours.seconds, plain.seconds, 10)


def rays(_: Path) -> Iterator[list[str]]:
    from optiland.coordinate_system import CoordinateSystem
    from optiland.geometries import EvenAsphere
    from optiland.rays import RealRays

    warnings.simplefilter("ignore")  # from the compiler that optiland uses

    def asphere(x: Array, y: Array) -> Array:
        r2 = x * x + y * y
        return np.asarray(
            r2 / 90 / (1 + np.sqrt(1 - 0.3 * r2 / 90**2)) + 2e-7 * r2**2 - 1e-10 * r2**3
        )

    x, y = square_grid(257)
    spline = sagfit.interpolate_grid(x[0], y[:, 0], asphere(x, y))
    system = sagfit.System(sagfit.Source(position=(0, 0, -100)), [sagfit.Element(spline)])
    start, way = (
        np.ascontiguousarray(v) for v in system.source.launch(*np.divide(_scattered(10**6), 150))
    )
    peer = EvenAsphere(CoordinateSystem(), 90, -0.7, tol=1e-9, coefficients=[0, 2e-7, -1e-10])
    bundle = RealRays(*start.T, *way.T, np.ones(10**6), np.full(10**6, 0.55))
    ours = best_of(lambda: sagfit.trace(system, start, way))
    theirs = best_of(lambda: peer.distance(bundle))
    work = f"1e6 rays to an asphere's spline, {1 / ours.seconds:.0f}e6 a second, against optiland"
    require_accuracy(work, np.abs(ours.value.optical_path - theirs.value).max(), 0, 1e-8)
    yield speed_up(work, ours.seconds, theirs.seconds, 10)
