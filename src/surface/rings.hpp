#pragma once

#include <span>
#include <vector>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

/// Numbers the rings round `axis` on which the points lie, from 0 outwards.
std::vector<int> ring_numbers(std::span<const Vec2> points, Vec2 axis);

}  // namespace sagfit::detail
