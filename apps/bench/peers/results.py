"""Timing, and the table that every comparison ends in."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Timed(Generic[Value]):
    seconds: float
    value: Value


def best_of(work: Callable[[], Value], budget: float = 3.0) -> Timed[Value]:
    """The fastest of at least two runs, and of as many more as fit in `budget` seconds."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < budget:
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return Timed(min(times), value)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def _verdict(target: str, is_met: bool) -> str:
    return target if is_met else f"{target}, **missed**"


def speed_up(work: str, ours: float, theirs: float, target: float | None) -> list[str]:
    goal = "" if target is None else _verdict(f"{target:g}x", theirs >= target * ours)
    return [work, duration(ours), duration(theirs), f"{theirs / ours:.3g}x as fast", goal]


def cost(work: str, ours: float, reference: float, limit: float) -> list[str]:
    goal = _verdict(f"at most {limit:g}x", ours <= limit * reference)
    return [work, duration(ours), duration(reference), f"{ours / reference:.3g}x the time", goal]


def size(work: str, value: float, limit: float, unit: str) -> list[str]:
    return [work, "", "", f"{value:.3g} {unit}", _verdict(f"under {limit:g} {unit}", value < limit)]


def require_accuracy(work: str, ours: float, theirs: float, floor: float = 0.0) -> None:
    """A ratio counts only at equal accuracy. Errors below `floor` are rounding."""
    if not (math.isfinite(ours) and ours <= max(1.02 * theirs, floor)):
        raise SystemExit(f"{work}: our error, {ours:.3g}, is above the peer's, {theirs:.3g}")


def with_best_bold(errors: Iterable[float]) -> list[str]:
    listed = list(errors)
    cells = [f"{float(f'{error:.3g}'):g}" for error in listed]
    return [f"**{c}**" if e == min(listed) else c for c, e in zip(cells, listed, strict=True)]
