"""Ratios between the benchmarks of the C++ program."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from results import cost, duration, require_accuracy, size, speed_up

Results = dict[str, dict[str, Any]]


def run(build: Path, pattern: str, repetitions: int = 5) -> Results:
    """The fastest repetition of each benchmark. They are shuffled, so drift hits all alike."""
    flags = [f"filter={pattern}", f"repetitions={repetitions}", "min_time=0.2", "format=json"]
    flags.append("enable_random_interleaving=true")
    command = [str(build / "apps/sagfit_bench"), *(f"--benchmark_{flag}" for flag in flags)]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    runs = [entry for entry in report["benchmarks"] if entry["run_type"] == "iteration"]
    runs.sort(key=lambda entry: -entry["real_time"])
    return {entry["name"]: entry | {"seconds": entry["real_time"] * 1e-9} for entry in runs}


def _against(found: Results, work: str, ours: str, theirs: str, target: float | None) -> list[str]:
    require_accuracy(work, found[ours]["error"], found[theirs]["error"], 1e-12)
    return speed_up(work, found[ours]["seconds"], found[theirs]["seconds"], target)


def basis(build: Path) -> Iterator[list[str]]:
    found = run(build, "^basis|^small_fit")
    work = "Closed-form basis against the recursion"
    yield _against(found, f"{work}, alone", "basis/closed", "basis/recursive", 10)
    for n in (100, 1000, 3000):
        names = f"small_fit/closed/{n}", f"small_fit/recursive/{n}"
        yield _against(found, f"The same in a whole fit of {n} points", *names, None)


def tridiagonal(build: Path) -> Iterator[list[str]]:
    found = run(build, "^open|^closed", 3)
    for ends, other, target in (
        ("open", "elimination", 2),
        ("closed", "elimination", 3),
        ("open", "dgtsv", None),
    ):
        for n in (64, 1024, 32768, 1000000):
            work = f"Toeplitz method against {other}, {ends}, n = {n}"
            yield _against(found, work, f"{ends}/toeplitz/{n}", f"{ends}/{other}/{n}", target)


def fit(build: Path) -> Iterator[list[str]]:
    found = run(build, "^fit/.*/64|^plan|^alglib")
    ours, work = "fit/1000000/64", "1e6 scattered samples, 64 x 64 spans, against"
    # Heights and slopes have different best fits, so these errors agree only roughly.
    for method in ("blocklls", "fastddm"):
        theirs = found[f"alglib/{method}"]
        require_accuracy(work, found[ours]["error"], 1.1 * theirs["error"])
        yield speed_up(
            f"{work} ALGLIB's {method} on heights", found[ours]["seconds"], theirs["seconds"], 25
        )
    yield cost(
        "1e7 samples against 1e6", found["fit/10000000/64"]["seconds"], found[ours]["seconds"], 11
    )
    yield _against(
        found,
        "A plan's frame of 1e4 points, 64 x 64 spans, against a fresh fit",
        "plan",
        "fit/10000/64",
        5,
    )


def accumulate(build: Path) -> Iterator[list[str]]:
    found = run(build, "^accumulate", 9)
    one, many = found["accumulate/64/1"]["seconds"], found["accumulate/256/1"]["seconds"]
    work = "Accumulate 1e7 samples, 64 x 64 spans, on two threads against one"
    yield _against(found, work, "accumulate/64/2", "accumulate/64/1", None)
    yield cost("On one thread, 256 x 256 spans against 64 x 64", many, one, 3)


def parts(build: Path) -> Iterator[list[str]]:
    found = run(build, "^neighbours|^band", 3)
    for n in (10000, 1000000):
        work = f"Index {n} points and find the neighbours of 2000, against nanoflann"
        yield _against(found, work, f"neighbours/ours/{n}", f"neighbours/nanoflann/{n}", None)
    for n in (8, 16, 32):
        work = f"Band Cholesky for {n} x {n} spans against LAPACK's dpbsv"
        yield _against(found, work, f"band/ours/{n}", f"band/lapack/{n}", None)


def stream(build: Path) -> Iterator[list[str]]:
    found = run(build, "^stream", 1)["stream"]
    require_accuracy("stream", found["error"], 0, 1e-9)
    work = f"Stream 1e9 generated samples (in {duration(found['seconds'])}): peak memory"
    yield size(work, found["peak_bytes"] / 1e6, 200, "MB")
