"""Reconstructs an optical surface from its slopes. Start with `fit`."""

from ._analysis import Analysis, BestFit, ZernikeTerm, analyze
from ._aperture import Aperture
from ._core import version as __version__
from ._curves import (
    Curve,
    IteratedCurve,
    Profile,
    fit_profile,
    interpolate_curve,
    iterate_quadratic,
)
from ._design import Design, DesignPass, design, design_from_errors
from ._errors import Error, FitWarning, SampleError
from ._files import (
    HeightGrid,
    ProfileData,
    SlopeData,
    SystemFile,
    read_height_grid,
    read_nominal,
    read_profile,
    read_slopes,
    read_system,
)
from ._fit import Accumulator, Plan, fit, slope_residuals
from ._jobs import (
    BatchResult,
    JobResult,
    design_from_file,
    fit_batch,
    fit_file,
    interpolate_file,
    measure_file,
)
from ._measure import Measurement, measure, measure_rays
from ._rays import (
    Element,
    Prescription,
    Source,
    System,
    TracedRays,
    convert_unit,
    slopes_from_normals,
    slopes_from_rays,
    trace,
)
from ._reconstruction import Reconstruction, load
from ._summary import (
    Base,
    Landing,
    RayFigures,
    ReadAs,
    RoleSource,
    Search,
    SmoothingTrial,
    SpanTrial,
    Summary,
)
from ._surface import Surface, interpolate_grid
from ._tables import (
    LandingErrors,
    LandingTargets,
    read_curve_points,
    read_heights,
    read_points,
    read_rays,
    read_targets,
)

__all__ = [
    "Accumulator",
    "Analysis",
    "Aperture",
    "Base",
    "BatchResult",
    "BestFit",
    "Curve",
    "Design",
    "DesignPass",
    "Element",
    "Error",
    "FitWarning",
    "HeightGrid",
    "IteratedCurve",
    "JobResult",
    "Landing",
    "LandingErrors",
    "LandingTargets",
    "Measurement",
    "Plan",
    "Prescription",
    "Profile",
    "ProfileData",
    "RayFigures",
    "ReadAs",
    "Reconstruction",
    "RoleSource",
    "SampleError",
    "Search",
    "SlopeData",
    "SmoothingTrial",
    "Source",
    "SpanTrial",
    "Summary",
    "Surface",
    "System",
    "SystemFile",
    "TracedRays",
    "ZernikeTerm",
    "__version__",
    "analyze",
    "convert_unit",
    "design",
    "design_from_errors",
    "design_from_file",
    "fit",
    "fit_batch",
    "fit_file",
    "fit_profile",
    "interpolate_curve",
    "interpolate_file",
    "interpolate_grid",
    "iterate_quadratic",
    "load",
    "measure",
    "measure_file",
    "measure_rays",
    "read_curve_points",
    "read_height_grid",
    "read_heights",
    "read_nominal",
    "read_points",
    "read_profile",
    "read_rays",
    "read_slopes",
    "read_system",
    "read_targets",
    "slope_residuals",
    "slopes_from_normals",
    "slopes_from_rays",
    "trace",
]

# Pickles then name the public place of each class, which does not change between releases.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
