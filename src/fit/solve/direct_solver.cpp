#include <random>

#include "fit/solve/solver.hpp"
#include "linalg/grid_cholesky.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class DirectSolver : public Solver {
 public:
  DirectSolver(size_t nx, size_t ny, int threads) : cholesky_(nx, ny, threads) {}

  bool set_up(std::shared_ptr<const StencilMatrix> matrix) override {
    return cholesky_.factor(*matrix);
  }
  void solve(std::span<double> x) const override { cholesky_.solve(x); }
  StencilMatrix take_selected_inverse() override { return cholesky_.inverse(); }

  // The probes act on L^-1 part L^-T, whose eigenvalues lie in [0, 1], so they vary little.
  double trace_of_share(const StencilMatrix& part, size_t probes) override {
    constexpr size_t kLargestExact = 400;  // the band's inverse then costs about a dozen probes
    if (part.size() <= kLargestExact && cholesky_.is_band()) {
      return cholesky_.inverse().trace_of_product(part);
    }
    std::mt19937_64 random;
    double sum = 0;
    for (size_t k = 0; k < probes; ++k) {
      std::vector<double> signs(part.size());
      for (double& sign : signs) sign = (random() & 1) != 0 ? 1 : -1;
      const std::vector<double> probe = cholesky_.back_substitute(std::move(signs));
      sum += dot(probe, part.multiply(probe));
    }
    return sum / static_cast<double>(probes);
  }

 private:
  GridCholesky cholesky_;
};

}  // namespace

std::unique_ptr<Solver> make_solver(size_t nx, size_t ny, int threads) {
  return std::make_unique<DirectSolver>(nx, ny, threads);
}

double solver_bytes(double nx, double ny) {
  return GridCholesky::bytes(nx, ny);
}

}  // namespace sagfit::detail
