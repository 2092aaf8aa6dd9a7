#pragma once

// Everything in sagfit::core. File formats are in <sagfit/io.hpp>.

#include "sagfit/accumulator.hpp"
#include "sagfit/analysis.hpp"
#include "sagfit/aperture.hpp"
#include "sagfit/curve.hpp"
#include "sagfit/design.hpp"
#include "sagfit/error.hpp"
#include "sagfit/fit.hpp"
#include "sagfit/frames.hpp"
#include "sagfit/geometry.hpp"
#include "sagfit/measure.hpp"
#include "sagfit/plan.hpp"
#include "sagfit/profile.hpp"
#include "sagfit/rays.hpp"
#include "sagfit/shape.hpp"
#include "sagfit/surface.hpp"
#include "sagfit/trace.hpp"
#include "sagfit/tridiagonal.hpp"
#include "sagfit/uncertainty.hpp"
#include "sagfit/units.hpp"
