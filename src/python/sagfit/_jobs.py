"""From files to results, as the command does it."""

import inspect
import os
import pathlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._analysis import Analysis
from ._curves import Ends
from ._design import Design, design_of, design_options
from ._drawing import Drawing, Path, drawing_options
from ._errors import FitWarning, warn
from ._files import Columns, SystemFile, read_options
from ._fit import Spans, fit_options
from ._reconstruction import Reconstruction
from ._summary import Summary


@dataclass(frozen=True, eq=False)
class JobResult:
    """A failed input has only its `error`. `analysis` is there if any option asks for one."""

    input: pathlib.Path
    status: Literal["fitted", "skipped", "failed"]
    error: str | None = None
    output: pathlib.Path | None = None
    report: pathlib.Path | None = None
    unit: str | None = None
    summary: Summary | None = None
    warnings: Sequence[FitWarning] = ()
    analysis: Analysis | None = None
    frame: str | None = None


@dataclass(frozen=True, eq=False)
class BatchResult:
    """`left_out` is what a folder holds that is surely no measurement."""

    results: list[JobResult]
    left_out: list[pathlib.Path]
    table: pathlib.Path
    index: pathlib.Path | None


def _settings(
    heights: Path | Sequence[ArrayLike] | None, options: dict[str, Any]
) -> dict[str, Any]:
    """Parts the options of the fit from those of the reader."""
    # The unit and the columns of labels are the reader's.
    names = inspect.signature(fit_options).parameters.keys() - {"unit", "tiles", "piece_labels"}
    fitting: dict[str, Any] = {name: options.pop(name) for name in names if name in options}
    fitting["heights"] = heights
    files = {
        f"{name}_file": fitting.pop(name)
        if isinstance(fitting.get(name), str | os.PathLike)
        else None
        for name in ("heights", "nominal")
    }
    chosen = {name: options.pop(name, None) for name in ("nominal_surface", "system")}
    is_text = isinstance(fitting.get("lenslet"), str)
    chosen["lenslet_text"] = fitting.pop("lenslet") if is_text else None
    # The wavelength is the reader's too.
    own = Drawing.__annotations__.keys() - {"wavelength"}
    judged = {name: options.pop(name) for name in own if name in options}
    if judged:
        judged["wavelength"] = options.get("wavelength")
    has_fringes = any("fr" in str(limit) for limit in (judged.get("tolerances") or {}).values())
    if has_fringes and not options.get("slope_unit"):
        options.pop("wavelength", None)  # it would make plain slopes waves
    chosen["drawing"] = drawing_options(terms=15, **judged) if judged else None
    chosen |= {name: bool(options.pop(name, False)) for name in ("measure", "average")}
    return fit_options(**fitting) | read_options(**options) | files | chosen


def fit_file(
    path: Path,
    output: Path | None = None,
    *,
    report: Path | None = None,
    residuals: Path | None = None,
    heights: Path | Sequence[ArrayLike] | None = None,
    **options: Any,
) -> Reconstruction:
    """Reads, fits, and writes the files that are named.

    The options are those of `fit` and `read_slopes`, and `heights` and `nominal` may be files.
    `nominal_surface` chooses one of a Zemax lens. The report takes the options of `analyze`.
    The unit, the weights and the reader's warnings all reach the result. Frames need `average`,
    or `fit_batch`.
    """
    outputs = {"output": output, "report": report, "residuals": residuals}
    return Reconstruction._of(_core.fit_file(path, _settings(heights, options) | outputs))


def measure_file(
    path: Path, output: Path | None = None, *, system: Path | None = None, **options: Any
) -> Reconstruction:
    """`fit_file` for spots in a system file, or for rays with `index` or `mirror`, and `pins`.

    `fit_batch` does the same with `measure=True`.
    """
    return fit_file(path, output, measure=True, system=system, **options)


def fit_batch(
    inputs: Path | Iterable[Path],
    folder: Path,
    *,
    reports: bool = False,
    force: bool = False,
    jobs: int = 0,
    memory: float | None = None,
    heights: Path | Sequence[ArrayLike] | None = None,
    **options: Any,
) -> BatchResult:
    """Fits files, and those directly inside folders, with the options of `fit_file`.

    What is finished is skipped, unless `force`. `jobs` run at once within `memory` GB. A failed
    input stops no other, and draws the warning `job_failed`. With `tolerances`, or another option
    of `analyze`, each result has an `analysis`.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    batch = {"folder": folder, "reports": reports, "force": force, "jobs": jobs, "memory": memory}
    found, left_out, table, index = _core.fit_batch(paths, _settings(heights, options) | batch)
    results = []
    for path, output, report, status, error, unit, figures, warnings, judged, frame in found:
        if status == "failed":
            warn([("job_failed", error)])
            results.append(JobResult(path, status, error, frame=frame or None))
            continue
        warnings += judged[2] if judged else []
        warn((code, f"{path}: {message}") for code, message in warnings)
        kept = [FitWarning(*warning) for warning in warnings]
        summary, analysis = Summary._of(figures), Analysis._of(judged) if judged else None
        results.append(
            JobResult(
                path, status, None, output, report, unit, summary, kept, analysis, frame or None
            )
        )
    return BatchResult(results, left_out, table, index)


def interpolate_file(path: Path, *, ends: Ends = "not_a_knot", **options: Any) -> Reconstruction:
    """The surface through a file's heights, with its aperture. Options as `read_height_grid`."""
    return Reconstruction._of(_core.interpolate_file(path, read_options(**options), ends))


def design_from_file(
    system: SystemFile,
    targets: Path,
    *,
    tolerance: float | None = None,
    max_passes: int = 30,
    spans: Spans | None = None,
    smoothing: float | None = None,
    base: bool = True,
    columns: Columns | None = None,
    robust: bool = False,
    flip_y: bool = False,
) -> Design:
    """Designs the surface that the system file marks as unknown, from either form of targets."""
    options = design_options(
        tolerance, max_passes, spans=spans, smoothing=smoothing, base=base, robust=robust
    )
    return design_of(
        _core.design_from_file(system, targets, options, read_options(columns, flip_y=flip_y)),
        (-1,),
        2,
    )
