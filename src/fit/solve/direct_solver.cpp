#include <random>

#include "fit/solve/solver.hpp"
#include "linalg/cholesky/grid_cholesky.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class DirectSolver : public Solver {
 public:
  explicit DirectSolver(GridRows grid) : cholesky_(grid.nx, grid.ny, grid.threads) {}

  bool set_up(std::shared_ptr<const RunMatrix> matrix, Conditioning) override {
    return cholesky_.factor(matrix->written_out());
  }
  void add_solution(std::span<double> rhs, std::span<double> x, const SolveHints&) const override {
    cholesky_.solve(rhs);
    add_scaled(x, 1, rhs);
  }

  // The probes act on L^-1 part L^-T, whose eigenvalues lie in [0, 1], so they vary little.
  double trace_of_share(const RunMatrix& part, size_t probes) override {
    constexpr size_t kLargestExact = 800;  // the band's inverse then costs about a dozen probes
    if (part.size() <= kLargestExact && cholesky_.is_band()) {
      return cholesky_.inverse().trace_of_product(part.written_out());
    }
    double sum = 0;
    for (size_t k = 0; k < probes; ++k) {
      std::vector<double> signs(part.size());
      fill_with_signs(signs, k);
      const std::vector<double> probe = cholesky_.back_substitute(std::move(signs));
      sum += dot(probe, part.multiply(probe));
    }
    return sum / static_cast<double>(probes);
  }

  std::optional<double> log_determinant() override { return cholesky_.log_determinant(); }

 private:
  GridCholesky cholesky_;
};

}  // namespace

void fill_with_signs(std::span<double> values, size_t seed) {
  constexpr size_t kBits = 64;
  std::mt19937_64 random(seed);
  std::uint64_t bits = 0;
  for (size_t j = 0; j < values.size(); ++j, bits >>= 1) {
    if (j % kBits == 0) bits = random();
    values[j] = 2 * static_cast<double>(bits & 1) - 1;
  }
}

std::unique_ptr<Solver> make_direct_solver(GridRows grid) {
  return std::make_unique<DirectSolver>(grid);
}

double direct_solver_bytes(double nx, double ny) {
  constexpr double kOtherValuesPerNode = 70;  // the matrix written out, and CHOLMOD's own
  return GridCholesky::bytes(nx, ny) + nx * ny * kOtherValuesPerNode * sizeof(double);
}

}  // namespace sagfit::detail
