#include "sagfit/accumulator.hpp"

#include <array>
#include <bit>
#include <cstring>

#include "fit/piecewise_fit.hpp"
#include "fit/result_builder.hpp"
#include "fit/select/fit_size.hpp"
#include "support/stopwatch.hpp"

namespace sagfit {

using namespace detail;
using std::size_t;

struct Accumulator::Data {
  Moments moments;
  Coverage coverage;

  Spans spans() const {
    return {static_cast<int>(moments.grid.nx), static_cast<int>(moments.grid.ny)};
  }
};

namespace {

constexpr size_t kCoverageSide = 256;  // as for a direct fit of many samples; part of the bytes
constexpr std::string_view kMagic = "sagfit-moments\r\n";
constexpr std::uint64_t kVersion = 1;
static_assert(std::endian::native == std::endian::little, "the byte format is little-endian");

struct Header {
  std::uint64_t version, spans_x, spans_y, has_y_products;
  Domain domain;
  std::uint64_t samples, skipped, equations;
  double weight, energy;
};

// The arrays that follow the header, in order.
template <class Data, class Visit>
void for_each_array(Data& data, Visit visit) {
  visit(data.moments.cells);
  visit(data.moments.y_products);
  visit(data.coverage.extremes);
  visit(data.coverage.pixels);
}

// The totals set the noise and the error bar, so they must agree with the moments. Within a cell
// the Bernstein polynomials add up to 1, which gives the weight once more.
bool are_totals_sound(const Moments& moments) {
  const std::array<double, 7> binomials = {1, 6, 15, 20, 15, 6, 1};
  double weight = 0;
  for (size_t cell = 0; cell < moments.grid.size(); ++cell) {
    for (size_t k = 0; k < kProductCount; ++k)
      weight += binomials[k / 7] * binomials[k % 7] *
                (moments.cell(cell)[kProducts + k] + moments.products_for_y(cell)[k]);
  }
  const SampleTotals& totals = moments.totals;
  return totals.samples <= totals.equations &&
         totals.equations / 2 + totals.equations % 2 <= totals.samples &&
         (totals.samples == 0) == (totals.weight == 0) &&
         std::isfinite(totals.weight + totals.energy) && totals.energy >= 0 &&
         std::abs(weight - totals.weight) <= 1e-6 * totals.weight;
}

}  // namespace

Accumulator::Accumulator(const Domain& domain, Spans spans) {
  check_domain(domain);
  check_spans(spans, Stencil::varying);
  data_ = std::make_unique<Data>(
      Data{Moments({domain, static_cast<size_t>(spans.x), static_cast<size_t>(spans.y)}),
           Coverage(domain, kCoverageSide)});
}

Accumulator::Accumulator(const Accumulator& other) : data_(std::make_unique<Data>(*other.data_)) {}

Accumulator& Accumulator::operator=(const Accumulator& other) {
  if (this != &other) data_ = std::make_unique<Data>(*other.data_);
  return *this;
}

Accumulator::~Accumulator() = default;

void Accumulator::add(const Slopes& chunk, int threads) {
  data_->moments.add(chunk, threads, &data_->coverage);
}

void Accumulator::merge(const Accumulator& other) {
  const auto describe = [](const CellGrid& grid) {
    return fmt::format("{} x {} spans on x {} to {}, y {} to {}", grid.nx, grid.ny,
                       grid.domain.x_min, grid.domain.x_max, grid.domain.y_min, grid.domain.y_max);
  };
  if (data_->moments.grid != other.data_->moments.grid) {
    fail("cannot merge unlike models: {}, and {}", describe(data_->moments.grid),
         describe(other.data_->moments.grid));
  }
  data_->moments.merge(other.data_->moments);
  data_->coverage.merge(other.data_->coverage);
}

size_t Accumulator::samples() const {
  return data_->moments.totals.samples;
}

std::string Accumulator::serialise() const {
  const Moments& m = data_->moments;
  const Header header{
      kVersion,        m.grid.nx,        m.grid.ny,        m.y_products.empty() ? 0U : 1U,
      m.grid.domain,   m.totals.samples, m.totals.skipped, m.totals.equations,
      m.totals.weight, m.totals.energy};
  std::string bytes(kMagic);
  bytes.append(reinterpret_cast<const char*>(&header), sizeof header);
  for_each_array(*data_, [&](const auto& array) {
    bytes.append(reinterpret_cast<const char*>(array.data()), std::span(array).size_bytes());
  });
  return bytes;
}

Accumulator Accumulator::deserialise(std::string_view bytes) {
  if (!bytes.starts_with(kMagic)) fail("these bytes are not a serialised accumulator");
  bytes.remove_prefix(kMagic.size());
  const auto take = [&](void* target, size_t size) {
    if (bytes.size() < size) fail("the serialised accumulator is truncated");
    if (size > 0) std::memcpy(target, bytes.data(), size);
    bytes.remove_prefix(size);
  };
  Header header{};
  take(&header, sizeof header);
  if (header.version != kVersion) {
    fail("the accumulator has format version {}, and this sagfit reads {}; upgrade sagfit",
         header.version, kVersion);
  }
  constexpr size_t kMostCells = 1 << 30;  // spans are ints
  const size_t most_cells =
      std::min<size_t>(bytes.size() / (kCellMoments * sizeof(double)), kMostCells);
  if (header.spans_x == 0 || header.spans_y == 0 || header.spans_y > most_cells / header.spans_x) {
    fail("the serialised accumulator is truncated or damaged");
  }
  Accumulator result(header.domain,
                     {static_cast<int>(header.spans_x), static_cast<int>(header.spans_y)});
  Moments& moments = result.data_->moments;
  moments.totals = {header.samples, header.skipped, header.equations, header.weight, header.energy};
  if (header.has_y_products != 0) moments.separate_y_products();
  for_each_array(*result.data_,
                 [&](auto& array) { take(array.data(), std::span(array).size_bytes()); });
  const auto& extremes = result.data_->coverage.extremes;
  const bool has_stray = std::any_of(extremes.begin(), extremes.end(), [&](Vec2 p) {
    return !std::isinf(p.x) && !header.domain.contains(p.x, p.y);
  });
  if (!bytes.empty() || has_stray || !are_totals_sound(moments) || !all_finite(moments.cells) ||
      !all_finite(moments.y_products)) {
    fail("the serialised accumulator is damaged");
  }
  return result;
}

Reconstruction Accumulator::solve(const FitOptions& options) const {
  const Stopwatch watch;
  check_options(options);
  const Moments& moments = data_->moments;
  if (options.robust) fail("an accumulator keeps no samples, so it cannot make a robust fit");
  if (!options.tiles.of_sample.empty())
    fail("an accumulator keeps no samples, so it cannot stitch tiles");
  if (asks_for_pieces(options)) fail("an accumulator keeps no samples, so it cannot fit pieces");
  if (options.lenslet != 0)
    fail("an accumulator keeps no samples, so it cannot allow for lenslets");
  if (options.nominal)
    fail("an accumulator keeps no samples, so it cannot test a nominal as a base");
  if (options.spans.value_or(data_->spans()) != data_->spans() ||
      options.domain.value_or(moments.grid.domain) != moments.grid.domain) {
    fail("the spans and the domain were fixed when the accumulator was made");
  }
  require_samples(samples(), samples() + moments.totals.skipped, true);
  FitOptions in_domain = options;
  in_domain.domain = moments.grid.domain;
  const KnownHeights known = KnownHeights(in_domain).placed_in(moments.grid.domain);
  const Footprint footprint(data_->coverage);
  SolvedModel solved =
      solve_model(assemble(moments, data_->spans(), options.threads), {options.smoothing},
                  footprint.has_wide_gaps(), options.threads, options.progress);
  Reconstruction result =
      ResultBuilder(known, footprint, solved.model, std::move(solved.system), options.unit)
          .build(solved.model);
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace sagfit
