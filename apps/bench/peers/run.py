"""Runs the benchmarks and prints the tables of docs/performance.md, accuracy.md and trust.md."""

import argparse
import warnings
from pathlib import Path

import accuracy
import designs
import few_samples
import large_parts
import maps
import native
import sagfit
import scorecard
import scripted
import trust
import verdicts
from results import print_table

COMPARISONS = [
    native.fit,
    scripted.command_memory,
    native.accumulate,
    native.stream,
    native.parts,
    scripted.few,
    scripted.plan,
    scripted.evaluation,
    scripted.rays,
    scripted.measure,
    scripted.csv,
    large_parts.tiles,
    large_parts.pieces,
    native.basis,
    native.tridiagonal,
]


def main() -> None:
    names = [comparison.__name__ for comparison in COMPARISONS]
    names += ["maps", "accuracy", "trust", "verdicts", "designs", "scorecard"]
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--seed", type=int, default=0, help="of the random cases (0)")
    parser.add_argument(
        "--draws", type=int, default=scorecard.DRAWS, help="the scorecard's cases (%(default)s)"
    )
    parser.add_argument("parts", nargs="*", help="all by default: " + ", ".join(names))
    arguments = parser.parse_args()
    parts = arguments.parts or names
    if unknown := set(parts) - set(names):
        parser.error(f"there is no part {unknown.pop()}; there are {', '.join(names)}")
    if arguments.seed < 0 or arguments.draws < 1:
        parser.error("--seed must not be negative, and --draws must be positive")
    warnings.simplefilter("ignore", sagfit.FitWarning)

    if chosen := [comparison for comparison in COMPARISONS if comparison.__name__ in parts]:
        rows = (row for comparison in chosen for row in comparison(arguments.build))
        print_table(["Work", "sagfit", "Against", "Result", "Target"], rows)
    if "maps" in parts:
        maps.report(arguments.build)
    if "accuracy" in parts:
        print_table(accuracy.HEADER, accuracy.rows())
        print_table(accuracy.CREASED_HEADER, accuracy.creased_rows())
        print_table(few_samples.HEADER, few_samples.rows())
    if "trust" in parts:
        print_table(trust.COVERAGE_HEADER, trust.coverage_rows())
        print_table(trust.WARNING_HEADER, trust.warning_rows())
    if "verdicts" in parts:
        print_table(
            verdicts.HEADER, verdicts.rows(verdicts.outcomes(verdicts.PARTS, arguments.seed))
        )
    if "designs" in parts:
        outcomes = [designs.outcome(arguments.seed, number) for number in range(designs.DRAWS)]
        print_table(designs.HEADER, designs.rows(outcomes))
    if "scorecard" in parts:
        scorecard.report(arguments.seed, arguments.draws)


if __name__ == "__main__":
    main()
