#include "io/stored_uncertainty.hpp"

#include "fit/trust/covariance.hpp"
#include "io/stored_arrays.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The first group is the matrix on the surface's own knots and nothing else. Anything more goes in
// the second, which earlier releases pass over, so that they cannot give too small an error bar.
const std::string kPlainGroup = "/uncertainty";
const std::string kExtendedGroup = "/error_model";

void write_corners(const Hdf5Group& file, const std::string& path, const Domain& box) {
  write_points(file, path, std::array{Vec2{box.x_min, box.y_min}, Vec2{box.x_max, box.y_max}});
}

Domain read_corners(const Hdf5Group& file, const std::string& path) {
  const std::vector<double> corners = read_shaped(file, path, {2, 2});
  const Domain box{corners[0], corners[2], corners[1], corners[3]};
  if (!all_finite(corners) || !(box.width() > 0 && box.height() > 0)) fail("{} is damaged", path);
  return box;
}

const std::string kFineGroup = kExtendedGroup + "/fine_level";

void write_fine_level(const Hdf5Group& file, const FineLevel& fine) {
  file.write(kFineGroup + "/density", fine.density.values, {fine.density.side, fine.density.side});
  file.write(kFineGroup + "/measured", fine.is_measured, {});
  file.set_attribute(kFineGroup, "spans_x", fine.spans.x);
  file.set_attribute(kFineGroup, "spans_y", fine.spans.y);
  file.set_attribute(kFineGroup, "penalty_weight", fine.penalty_weight);
  file.write(kFineGroup + "/unevenness", fine.unevenness);
}

NodeGrid read_node_grid(const Hdf5Group& file, const std::string& path, const Domain& box) {
  const Sides shape = file.array(path).shape;
  const size_t side = shape.empty() ? 0 : shape[0];
  if (side < 2) fail("{} is damaged", path);
  return {box, side, read_shaped(file, path, {side, side})};
}

NodeGrid read_own_variance(const Hdf5Group& file) {
  const std::string path = kExtendedGroup + "/base_variance";
  if (!file.has(path)) return {};
  return read_node_grid(file, path, read_corners(file, kExtendedGroup + "/base_corners"));
}

std::optional<FineLevel> read_fine_level(const Hdf5Group& file, const TensorBasis& of_surface,
                                         size_t pins) {
  if (!file.has(kFineGroup)) return std::nullopt;
  const auto number = [&](const char* name, double most) {
    const double value = file.number_attribute(kFineGroup, name).value_or(0);
    if (!(value > 0 && value <= most)) fail("{} is damaged", kFineGroup);
    return value;
  };
  const auto spans = [&](const char* name, int most) {
    return static_cast<int>(std::ceil(number(name, most)));
  };
  FineLevel fine{{spans("spans_x", of_surface.spans().x), spans("spans_y", of_surface.spans().y)},
                 number("penalty_weight", kInfinity),
                 read_node_grid(file, kFineGroup + "/density", of_surface.domain()),
                 {},
                 read_shaped(file, kFineGroup + "/unevenness", {1 + pins})};
  for (const double byte : read_shaped(file, kFineGroup + "/measured", {(fine.nodes() + 7) / 8})) {
    if (!(byte >= 0 && byte <= UINT8_MAX)) fail("{} is damaged", kFineGroup);
    fine.is_measured.push_back(static_cast<std::uint8_t>(byte));
  }
  return fine;
}

void read_steps(const Hdf5Group& file, const TensorBasis& basis, Ties& ties) {
  const std::string path = kExtendedGroup + "/islands";
  if (!file.has(path)) return;
  ties.height_weights = read_shaped(file, kExtendedGroup + "/island_weights", {kAnyLength});
  ties.steps = {
      read_corners(file, kExtendedGroup + "/island_corners"), basis.x.size(), basis.y.size(), {}};
  for (const double label : read_shaped(file, path, {basis.y.size(), basis.x.size()})) {
    if (!(label >= 1 && label <= static_cast<double>(std::min<size_t>(ties.pistons(), UINT16_MAX))))
      fail("{} is damaged", path);
    ties.steps.labels.push_back(static_cast<std::uint16_t>(label));
  }
}

}  // namespace

void write_uncertainty(const Hdf5Group& file, const Uncertainty& uncertainty, Spans of_surface) {
  const auto& data = Access::data(uncertainty);
  const Covariance& covariance = *data.covariance;
  const StencilMatrix& matrix = covariance.matrix();
  const NodeGrid& grid = covariance.own_variance();
  const Ties& ties = covariance.ties();
  const std::string& group =
      grid.values.empty() && ties.pistons() == 1 && covariance.basis().spans() == of_surface
          ? kPlainGroup
          : kExtendedGroup;
  file.write(group + "/matrix", matrix.values(), {matrix.nx(), 4, 4, matrix.ny()});
  write_points(file, group + "/pins", ties.pins);
  file.write(group + "/height_loads", ties.height_sums);
  file.set_attribute(group, "height_weight", ties.height_weights[0]);
  file.set_attribute(group, "unit_noise", data.unit_noise);
  if (group == kPlainGroup) return;
  file.write(group + "/knots_x", covariance.basis().x.knots());
  file.write(group + "/knots_y", covariance.basis().y.knots());
  if (!grid.values.empty()) {
    file.write(group + "/base_variance", grid.values, {grid.side, grid.side});
    write_corners(file, group + "/base_corners", grid.box);
  }
  if (covariance.fine_level()) write_fine_level(file, *covariance.fine_level());
  if (ties.pistons() == 1) return;
  file.write(group + "/island_weights", ties.height_weights);
  write_labels(file, group + "/islands", ties.steps, ties.pistons());
  write_corners(file, group + "/island_corners", ties.steps.box);
}

Uncertainty read_uncertainty(const Hdf5Group& file, const TensorBasis& of_surface) {
  const bool is_extended = file.has(kExtendedGroup);
  if (!is_extended && !file.has(kPlainGroup)) return {};
  const std::string& group = is_extended ? kExtendedGroup : kPlainGroup;
  const TensorBasis basis = is_extended ? TensorBasis{read_axis(file, group + "/knots_x"),
                                                      read_axis(file, group + "/knots_y")}
                                        : of_surface;
  const auto values = read_shaped(file, group + "/matrix", {basis.x.size(), 4, 4, basis.y.size()});
  StencilMatrix matrix(basis.x.size(), basis.y.size());
  std::copy(values.begin(), values.end(), matrix.values().begin());
  const auto weight = file.number_attribute(group, "height_weight");
  const auto noise = file.number_attribute(group, "unit_noise");
  Ties ties{
      read_points(file, group + "/pins"), file.read(group + "/height_loads"), {weight.value_or(0)}};
  read_steps(file, of_surface, ties);
  if (!weight || !noise || basis.domain() != of_surface.domain() ||
      (!ties.height_sums.empty() && ties.height_sums.size() != ties.pistons() * basis.size())) {
    fail("{} is damaged", group);
  }
  std::optional<FineLevel> fine = read_fine_level(file, of_surface, ties.pins.size());
  return Access::make<Uncertainty>(
      std::make_shared<Covariance>(basis, std::move(matrix), std::move(ties), 0,
                                   is_extended ? read_own_variance(file) : NodeGrid{},
                                   std::move(fine)),
      *noise);
}

}  // namespace sagfit::detail
