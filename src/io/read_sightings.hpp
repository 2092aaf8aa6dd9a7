#pragma once

#include "io/tables/table.hpp"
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
  /// As in SlopeData.
  std::vector<int> group{};
  std::vector<std::string> group_names{}, other_columns{};

  void take_groups(Table& table) {
    group = table.take_groups();
    group_names = table.group_names;
    other_columns = table.other_columns;
  }
};

/// Rays from the system's source, and their spots.
SightingData read_spot_table(const std::filesystem::path& path, const System& system,
                             const ReadOptions& options);
SightingData read_sightings(const std::filesystem::path& path, const ReadOptions& options);

}  // namespace sagfit::detail
