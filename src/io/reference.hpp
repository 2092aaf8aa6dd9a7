#pragma once

#include <optional>

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// Nothing unless the file is a saved surface.
std::optional<Reconstruction> saved_reference(const std::filesystem::path& path,
                                              const std::string& unit);

/// For each sample, the reference's one sample at the same place; nothing unless all that have a
/// slope find one.
std::optional<std::vector<std::size_t>> match_places(const Slopes& samples,
                                                     const Slopes& reference);

/// Subtracts a surface's slopes. Those that it does not cover
/// become NaN, and draw `reference_too_small`.
std::optional<Warning> subtract_surface(const Reconstruction& reference, std::span<const double> x,
                                        std::span<const double> y, std::span<double> dzdx,
                                        std::span<double> dzdy);

}  // namespace sagfit::detail
