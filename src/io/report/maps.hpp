#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/examination.hpp"
#include "io/report/scales.hpp"

namespace sagfit::detail {

/// Values at the centres of equal cells over the domain, from the lowest y up. NaN is no data.
/// The colours end at `low` and `high`.
struct Map {
  std::string title, unit;
  std::size_t nx = 0, ny = 0;
  std::vector<double> values{};
  double low = 0, high = 1;
  bool is_diverging = false;

  double fraction(double value) const { return (value - low) / (high - low); }
};

/// Values along a line through the middle of the part.
struct Section {
  std::string title, axis, unit;
  double start = 0, end = 0;
  std::vector<double> values{};
  double low = 0, high = 1;
};

/// What a report draws of one surface.
class Figures {
 public:
  /// `side` is the number of cells along the longer axis. `reference` is what the departure is
  /// from, such as "the nominal".
  Figures(const Examination& examined, std::string reference, std::size_t side);

  Map sag() const;
  Map departure() const;
  /// Of the departure.
  Map slope() const;
  Map curvature() const;
  std::optional<Map> band() const;
  /// The departure in the surface's unit, with colours out to half of any tolerance on PV.
  Map thumbnail() const;

  /// The number of the piece that owns each point, and that piece's rms departure.
  std::vector<Map> of_pieces(const std::vector<Analysis>& pieces) const;

  std::optional<Map> slope_residual() const;
  std::optional<Map> uncertainty() const;
  Map coverage() const;

  /// Along x and along y.
  std::vector<Section> sag_sections() const;
  std::vector<Section> departure_sections() const;

 private:
  ScalarField where_measured(ScalarField field) const;
  ScalarField where_analysed(ScalarField field) const;
  Map sample(std::string title, const ScalarField& field) const;
  Map from_bins(std::string title, const std::vector<double>& bins) const;
  std::vector<Section> sections(const char* name, const ScalarField& field) const;

  const Examination& examined_;
  const Reconstruction& result_;
  std::string reference_;
  std::size_t nx_, ny_;
  ScalarField sag_, departure_;
};

}  // namespace sagfit::detail
