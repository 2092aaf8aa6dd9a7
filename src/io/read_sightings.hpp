#pragma once

#include "sagfit/io/tables.hpp"
#include "sagfit/measure.hpp"

namespace sagfit::detail {

/// One of the two vectors is empty.
struct SightingData {
  std::vector<Spot> spots{};
  std::vector<Sighting> sightings{};
  std::string unit{};
  std::vector<Warning> warnings{};
  RowPlaces places{};
  ReadAs read_as{};
};

/// Rays from the system's source, and their spots.
SightingData read_spot_table(const std::filesystem::path& path, const System& system,
                             const ReadOptions& options);
SightingData read_sightings(const std::filesystem::path& path, const ReadOptions& options);

}  // namespace sagfit::detail
