"""Tables that go with a surface or a system. Lengths that state a unit are converted to theirs."""

from typing import NamedTuple

from . import _core
from ._arrays import Array
from ._design import TARGET_KINDS, TargetKind
from ._drawing import Path
from ._errors import warn
from ._files import Columns, SystemFile, read_options
from ._rays import System


class LandingTargets(NamedTuple):
    """The arrays that `design` takes."""

    positions: Array
    directions: Array
    landings: Array


class RayTargets(NamedTuple):
    """The same for points in the last surface's own axes, and for directions."""

    positions: Array
    directions: Array
    landings: Array
    kind: TargetKind


class LandingErrors(NamedTuple):
    """The arrays that `design_from_errors` takes."""

    points: Array
    errors: Array


def read_heights(
    path: Path, unit: str = "mm", *, columns: Columns | None = None
) -> tuple[Array, ...]:
    """(x, y, z), and sigma if the file has it, as `fit` takes its heights."""
    arrays, warnings = _core.read_heights(path, unit, read_options(columns))
    warn(warnings)
    return arrays if arrays[3].size else arrays[:3]


def read_points(
    path: Path, unit: str = "mm", *, columns: Columns | None = None
) -> tuple[Array, Array]:
    (x, y), warnings = _core.read_points(path, unit, read_options(columns))
    warn(warnings)
    return x, y


def read_curve_points(path: Path, *, columns: Columns | None = None) -> Array:
    """A row for each point, with those of x, y and z that the file has."""
    points, dimension, warnings = _core.read_curve_points(path, read_options(columns))
    warn(warnings)
    return points.reshape(-1, dimension)


def read_rays(path: Path, system: System, *, columns: Columns | None = None) -> tuple[Array, Array]:
    """Positions and directions for `trace`. What a row leaves out comes from the source."""
    table, warnings = _core.read_rays(path, system, read_options(columns))
    warn(warnings)
    rows = table.reshape(-1, 6)
    return rows[:, :3], rows[:, 3:]


def read_targets(
    path: Path, system: SystemFile, *, columns: Columns | None = None
) -> LandingTargets | RayTargets | LandingErrors:
    """Any form of the targets of a design, less the rows that are masked or have no weight."""
    table, has_rays, number, weights, warnings = _core.read_targets(
        path, system, read_options(columns)
    )
    warn(warnings)
    rows = table.reshape(-1, 9 if number is not None else 8 if has_rays else 4)
    if weights.size:
        rows = rows[weights > 0]
        if len(set(weights[weights > 0])) > 1:
            warn(
                [("option_ignored", "the targets' weights are not returned; use design_from_file")]
            )
    kind = TARGET_KINDS[number or 0]
    if kind != "point":
        landings = rows[:, 6:8] if kind == "own_point" else rows[:, 6:]
        return RayTargets(rows[:, :3], rows[:, 3:6], landings, kind)
    if has_rays:
        return LandingTargets(rows[:, :3], rows[:, 3:6], rows[:, 6:])
    return LandingErrors(rows[:, :2], rows[:, 2:])
