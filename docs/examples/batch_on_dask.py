"""Spreads a batch of files over Dask workers, which must all see the same folders."""

import sys
from pathlib import Path

from distributed import Client

import sagfit


def fit_file(path: Path, output: Path) -> list[str]:
    lens = sagfit.fit_file(path, output, threads=1)
    return [warning.code for warning in lens.warnings]


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*/slopes.csv"))
    outputs = [Path.cwd() / f"{path.parent.name}.sag.h5" for path in paths]
    # For a real cluster, give the scheduler's address here.
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        for path, job in zip(paths, client.map(fit_file, paths, outputs), strict=True):
            print(path.parent.name, job.exception() or job.result())
# Prints: asphere []
