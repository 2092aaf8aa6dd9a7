"""Round camera frames, smooth and with detail down to 4 pixels, against the best zonal method."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from matplotlib.figure import Figure
from scipy import fft

import methods
import sagfit
from lenses import Array, sag, slopes, square_grid
from results import best_of, cost, duration, print_table, require_accuracy, size, speed_up

SIDES = 32, 64, 128, 256, 512, 1024, 2048, 4096
FRAME = 2048
NOISE = 1e-5
ROUGHNESS = 20e-6  # rms, in mm


@dataclass(frozen=True)
class Race:
    spans: int
    seconds: float
    whole_seconds: float
    error: float
    peak_bytes: int
    peer_seconds: float
    peer_error: float
    later_seconds: dict[str, float]


def roughness(side: int, pitch: float, rng: np.random.Generator) -> Array:
    """Heights and both slopes, with equal power in each octave down to four pixels."""
    period = fft.next_fast_len(side + side // 8)  # the frame is then not periodic
    along, down = fft.rfftfreq(period, pitch), fft.fftfreq(period, pitch)[:, None]
    frequency = np.hypot(along, down)
    frequency[(frequency == 0) | (frequency >= 0.25 / pitch)] = np.inf
    waves = np.exp(2j * np.pi * rng.random(frequency.shape)) / frequency
    factors = 1, 2j * np.pi * along, 2j * np.pi * down
    fields = np.array([fft.irfft2(f * waves, (period, period))[:side, :side] for f in factors])
    return np.asarray(fields * (ROUGHNESS / fields[0].std()))


def race(build: Path, side: int, is_detailed: bool) -> Race:
    """Both fits are timed in memory, and ours also as the whole command, from file to file."""
    rng, (x, y), pitch = np.random.default_rng(2), square_grid(side), 50 / (side - 1)
    detail = roughness(side, pitch, rng) if is_detailed else np.zeros((3, 1, 1))
    inside = np.hypot(x, y) <= 25
    measured = slopes(x, y) + detail[1:] + rng.normal(0, NOISE, (2, side, side))
    dzdx, dzdy = np.where(inside, measured, np.nan)
    truth = (sag(x, y) + detail[0])[inside]
    with tempfile.TemporaryDirectory() as folder:
        with h5py.File(f"{folder}/map.h5", "w") as file:
            file["x"], file["y"], file["dzdx"], file["dzdy"] = x[0], y[:, 0], dzdx, dzdy
        command = ["/usr/bin/time", "-f", "%M", str(build.resolve() / "sagfit")]
        fits: list[float] = []

        def run(*words: str) -> subprocess.CompletedProcess[bytes]:
            return subprocess.run([*command, *words], cwd=folder, check=True, capture_output=True)

        def fit() -> int:
            done = run("fit", "map.h5", "-o", "surface.h5", "--json")
            fits.append(json.loads(done.stdout)["seconds"])
            return 1024 * int(done.stderr.split()[-1])

        ours = best_of(fit, 1 + side / 500)
        later = {}
        if is_detailed and side == FRAME:
            later["analyze"] = best_of(lambda: run("analyze", "surface.h5")).seconds
            later["report"] = best_of(lambda: run("report", "surface.h5", "-o", "a.html")).seconds
        result = sagfit.load(f"{folder}/surface.h5")
    theirs = best_of(lambda: methods.zonal_by_cosines(dzdx, dzdy, pitch), 1 + side / 500)
    return Race(
        result.summary.spans[0],
        min(fits),
        ours.seconds,
        float(np.std(result.surface(x[inside], y[inside]) - truth)),
        ours.value,
        theirs.seconds,
        float(np.std(theirs.value[inside] - truth)),
        later,
    )


def plot(smooth: list[Race], detailed: list[Race], path: Path) -> None:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(SIDES, [r.peer_seconds for r in detailed], "s--", c="0.45", label="Zonal method")
    axes.loglog(SIDES, [r.seconds for r in detailed], "o-", label="sagfit, detail down to 4 pixels")
    axes.loglog(SIDES, [r.seconds for r in smooth], "o-", label="sagfit, smooth lens")
    axes.set_xticks(SIDES, [str(side) for side in SIDES])
    axes.set_xticks([], minor=True)
    axes.set_yticks([0.01, 0.1, 1, 10], ["0.01", "0.1", "1", "10"])
    axes.set(xlabel="Pixels across the frame", ylabel="Seconds for the fit")
    axes.grid(color="0.9")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=100)


def report(build: Path) -> None:
    smooth = [race(build, side, False) for side in SIDES]
    detailed = [race(build, side, True) for side in SIDES]
    print_table(
        [
            "Surface",
            "Pixels",
            "Spans",
            "The fit",
            "File to file",
            "Error",
            "Memory",
            "Zonal",
            "Its error",
        ],
        (
            [
                name,
                f"{side} x {side}",
                str(r.spans),
                duration(r.seconds),
                duration(r.whole_seconds),
                f"{1e6 * r.error:.3g} nm",
                f"{r.peak_bytes / 1e9:.2g} GB",
                duration(r.peer_seconds),
                f"{1e6 * r.peer_error:.3g} nm",
            ]
            for name, races in (("Smooth", smooth), ("Detailed", detailed))
            for side, r in zip(SIDES, races, strict=True)
        ),
    )
    frame, largest = detailed[-2:]
    work = "A detailed 2048 x 2048 map, from file to file, against the zonal method"
    require_accuracy(work, frame.error, frame.peer_error)
    rows = [
        speed_up(work, frame.whole_seconds, frame.peer_seconds, 3),
        size("The same: peak memory", frame.peak_bytes / 1e9, 3, "GB"),
        cost("4096 x 4096 against that", largest.whole_seconds, frame.whole_seconds, 5),
        size("The same: peak memory", largest.peak_bytes / 1e9, 10, "GB"),
        *(
            cost(
                f"`{name}` on the {FRAME} x {FRAME} surface, against its fit",
                seconds,
                frame.whole_seconds,
                1,
            )
            for name, seconds in frame.later_seconds.items()
        ),
    ]
    print_table(["Work", "sagfit", "Against", "Result", "Target"], rows)
    plot(smooth, detailed, build / "growth.png")
    print(f"\nThe plot is {build / 'growth.png'}")
