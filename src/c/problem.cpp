// Problems, and the two ways to fit them.

#include <array>
#include <limits>
#include <type_traits>
#include <vector>

#include "c/boundary.hpp"
#include "io/fit_options.hpp"
#include "sagfit/plan.hpp"
#include "support/fail.hpp"

namespace sagfit::c {

struct Frame {
  std::size_t rows, columns;

  std::vector<double> gather(const double* values, std::ptrdiff_t row_stride,
                             std::ptrdiff_t column_stride) const {
    std::vector<double> copy;
    gather(values, row_stride, column_stride, copy);
    return copy;
  }

  void gather(const double* values, std::ptrdiff_t row_stride, std::ptrdiff_t column_stride,
              std::vector<double>& copy) const {
    copy.resize(rows * columns);
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t column = 0; column < columns; ++column)
        copy[row * columns + column] =
            values[offset(row, row_stride) + offset(column, column_stride)];
    }
  }

  std::string place(std::size_t k) const {
    return fmt::format("row {}, column {} (counted from 0)", k / columns, k % columns);
  }

  // An error about one sample names it as the caller would.
  template <class Work>
  auto naming_samples(const Work& work) const {
    return detail::naming_rows([&](std::size_t k) { return place(k); }, work);
  }
};

}  // namespace sagfit::c

using namespace sagfit;
using namespace sagfit::c;

struct sagfit_problem {
  Frame frame;
  std::array<std::vector<double>, SAGFIT_WEIGHT_Y + 1> arrays{};
  std::array<std::vector<double>, 4> heights{};
  FitOptions given{};

  // The arrays up to `last` must have been set.
  Slopes slopes(int last) const {
    constexpr std::array kNames = {"SAGFIT_X", "SAGFIT_Y", "SAGFIT_DZDX", "SAGFIT_DZDY"};
    for (int role = 0; role <= last; ++role) {
      if (arrays.at(role).size() != frame.rows * frame.columns)
        throw BadCall(fmt::format("the array {} was not set", kNames.at(role)));
    }
    return {arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], arrays[5]};
  }

  FitOptions options() const {
    FitOptions whole = given;
    whole.heights = {heights[0], heights[1], heights[2], heights[3]};
    return whole;
  }
};

struct sagfit_plan {
  Frame frame;
  Plan plan;
};

namespace {

template <class Change>
int change_options(sagfit_problem* problem, const Change& change) {
  return guarded([&] { change(required(problem, "the problem")->given); });
}

}  // namespace

int sagfit_problem_new(size_t rows, size_t columns, sagfit_problem** problem) {
  return guarded([&] {
    sagfit_problem*& made = cleared(problem);
    if (rows == 0 || columns == 0) throw Error("there are no samples");
    if (rows > std::numeric_limits<std::ptrdiff_t>::max() / sizeof(double) / columns)
      throw BadCall("rows times columns is beyond any memory");
    made = new sagfit_problem{{rows, columns}};
  });
}

void sagfit_problem_free(sagfit_problem* problem) {
  delete problem;
}

int sagfit_set_array(sagfit_problem* problem, int role, const double* values, ptrdiff_t row_stride,
                     ptrdiff_t column_stride) {
  return guarded([&] {
    required(problem, "the problem");
    if (role < SAGFIT_X || role > SAGFIT_WEIGHT_Y)
      throw BadCall(fmt::format("a problem has no array with the role {}", role));
    problem->arrays.at(role) =
        problem->frame.gather(required(values, "the array"), row_stride, column_stride);
  });
}

int sagfit_set_option(sagfit_problem* problem, const char* name, double value) {
  return change_options(problem, [&](FitOptions& options) {
    const std::string_view wanted = required(name, "the name");
    bool is_set = false;
    detail::for_each_fit_option(options, [&]<class Member>(const char* own, Member& member) {
      if constexpr (std::is_convertible_v<double, Member>) {
        if (own != wanted) return;
        member = static_cast<Member>(value);
        is_set = true;
      }
    });
    if (!is_set) throw BadCall(fmt::format("no switch or single number is named '{}'", wanted));
  });
}

int sagfit_set_spans(sagfit_problem* problem, int along_x, int along_y) {
  return change_options(problem, [&](FitOptions& options) { options.spans = {along_x, along_y}; });
}

int sagfit_set_smoothing(sagfit_problem* problem, double smoothing) {
  return sagfit_set_option(problem, "smoothing", smoothing);
}

int sagfit_set_domain(sagfit_problem* problem, double x_min, double x_max, double y_min,
                      double y_max) {
  return change_options(problem, [&](FitOptions& options) {
    options.domain = {x_min, x_max, y_min, y_max};
  });
}

int sagfit_set_robust(sagfit_problem* problem, int is_robust) {
  return sagfit_set_option(problem, "robust", is_robust);
}

int sagfit_set_base(sagfit_problem* problem, int may_have_base) {
  return sagfit_set_option(problem, "base", may_have_base);
}

int sagfit_set_even_noise(sagfit_problem* problem, int learns_no_weights) {
  return sagfit_set_option(problem, "even_noise", learns_no_weights);
}

int sagfit_set_lenslet(sagfit_problem* problem, double width) {
  return sagfit_set_option(problem, "lenslet", width);
}

int sagfit_set_unit(sagfit_problem* problem, const char* unit) {
  return change_options(problem,
                        [&](FitOptions& options) { options.unit = required(unit, "the unit"); });
}

int sagfit_set_threads(sagfit_problem* problem, int threads) {
  return change_options(problem, [&](FitOptions& options) { options.threads = threads; });
}

int sagfit_add_pin(sagfit_problem* problem, double x, double y, double z) {
  return change_options(problem, [&](FitOptions& options) { options.pins.push_back({x, y, z}); });
}

int sagfit_add_height(sagfit_problem* problem, double x, double y, double z, double sigma) {
  return guarded([&] {
    const std::array row = {x, y, z, sigma};
    for (std::size_t k = 0; k < row.size(); ++k)
      required(problem, "the problem")->heights[k].push_back(row[k]);
  });
}

int sagfit_fit(const sagfit_problem* problem, sagfit_surface** surface) {
  return guarded([&] {
    sagfit_surface*& made = cleared(surface);
    const Slopes slopes = required(problem, "the problem")->slopes(SAGFIT_DZDY);
    made = new sagfit_surface(
        problem->frame.naming_samples([&] { return fit(slopes, problem->options()); }));
  });
}

int sagfit_plan_new(const sagfit_problem* problem, sagfit_plan** plan) {
  return guarded([&] {
    sagfit_plan*& made = cleared(plan);
    const Slopes example = required(problem, "the problem")->slopes(SAGFIT_Y);
    made = new sagfit_plan{problem->frame, problem->frame.naming_samples(
                                               [&] { return Plan(example, problem->options()); })};
  });
}

int sagfit_plan_fit(const sagfit_plan* plan, const double* dzdx, const double* dzdy,
                    ptrdiff_t row_stride, ptrdiff_t column_stride, sagfit_surface** surface) {
  return guarded([&] {
    sagfit_surface*& made = cleared(surface);
    const Frame& frame = required(plan, "the plan")->frame;
    const std::vector<double> along_x =
        frame.gather(required(dzdx, "dzdx"), row_stride, column_stride);
    const std::vector<double> along_y =
        frame.gather(required(dzdy, "dzdy"), row_stride, column_stride);
    made =
        new sagfit_surface(frame.naming_samples([&] { return plan->plan.fit(along_x, along_y); }));
  });
}

int sagfit_plan_coefficients(const sagfit_plan* plan, size_t frames, const double* dzdx,
                             const double* dzdy, ptrdiff_t frame_stride, ptrdiff_t row_stride,
                             ptrdiff_t column_stride, double* coefficients) {
  return guarded([&] {
    const Frame& frame = required(plan, "the plan")->frame;
    const size_t size = plan->plan.coefficient_count();
    thread_local std::vector<double> along_x, along_y;
    for (size_t k = 0; k < frames; ++k) {
      frame.gather(required(dzdx, "dzdx") + offset(k, frame_stride), row_stride, column_stride,
                   along_x);
      frame.gather(required(dzdy, "dzdy") + offset(k, frame_stride), row_stride, column_stride,
                   along_y);
      const std::span target(required(coefficients, "the coefficients") + k * size, size);
      try {
        plan->plan.coefficients(along_x, along_y, target);
      } catch (const SampleError& error) {
        detail::fail("frame {}, {}: {}", k, frame.place(error.index()), error.cause());
      }
    }
  });
}

int sagfit_plan_knots(const sagfit_plan* plan, int role, const double** knots, size_t* count) {
  return guarded([&] {
    if (role != SAGFIT_X && role != SAGFIT_Y) throw BadCall("knots are of SAGFIT_X or SAGFIT_Y");
    const Plan& own = required(plan, "the plan")->plan;
    const std::span<const double> values = role == SAGFIT_X ? own.knots_x() : own.knots_y();
    *required(knots, "the place for the knots") = values.data();
    *required(count, "the place for their count") = values.size();
  });
}

void sagfit_plan_free(sagfit_plan* plan) {
  delete plan;
}
