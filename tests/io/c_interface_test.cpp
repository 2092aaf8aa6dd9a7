#include <array>
#include <cstdint>
#include <future>
#include <memory>

#include "sagfit/io.hpp"
#include "sagfit/sagfit.h"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

class CInterface : public Scratch {
 protected:
  static constexpr size_t kRows = 17, kColumns = 23;

  // The arrays are in Fortran's order, and dz/dy runs backwards through memory.
  void SetUp() override {
    Scratch::SetUp();
    for (size_t k = 0; k < grid_.size(); ++k) {
      dzdx_[k % kColumns * kRows + k / kColumns] = grid_.dzdx[k];
      dzdy_[grid_.size() - 1 - k] = grid_.dzdy[k];
    }
    ASSERT_EQ(sagfit_problem_new(kRows, kColumns, &problem_), SAGFIT_OK);
    sagfit_set_array(problem_, SAGFIT_X, grid_.x.data(), 0, 1);
    sagfit_set_array(problem_, SAGFIT_Y, grid_.y.data(), kColumns, 0);
    sagfit_set_array(problem_, SAGFIT_DZDX, dzdx_.data(), 1, kRows);
    sagfit_set_array(problem_, SAGFIT_DZDY, &dzdy_.back(), -std::ptrdiff_t{kColumns}, -1);
  }

  void TearDown() override {
    sagfit_surface_free(surface_);
    sagfit_problem_free(problem_);
    Scratch::TearDown();
  }

  double value(int role, double x, double y) const {
    double found = 0;
    EXPECT_EQ(sagfit_evaluate(surface_, role, 1, &x, 0, &y, 0, &found, 0), SAGFIT_OK)
        << sagfit_message();
    return found;
  }

  const Samples grid_ = on_grid(bicubic, kColumns, kRows, {-10, 30, -15, 8}).noisy(1e-8);
  Values dzdx_ = Values(grid_.size()), dzdy_ = dzdx_;
  sagfit_problem* problem_ = nullptr;
  sagfit_surface* surface_ = nullptr;
};

TEST_F(CInterface, FitsStridedArraysAndKeepsTheResultInFiles) {
  sagfit_set_spans(problem_, 5, 4);
  sagfit_set_unit(problem_, "um");
  sagfit_add_pin(problem_, 0, 0, 2);
  sagfit_add_height(problem_, 20, 5, 2 + bicubic(20, 5).real(), 1e-6);
  ASSERT_EQ(sagfit_fit(problem_, &surface_), SAGFIT_OK) << sagfit_message();
  ASSERT_EQ(sagfit_save(surface_, path("s.h5").c_str()), SAGFIT_OK);
  sagfit_surface_free(surface_);
  ASSERT_EQ(sagfit_load(path("s.h5").c_str(), &surface_), SAGFIT_OK);

  // Records of x, y and z.
  std::array<double, 6> points = {25, -12, 0, 31, 0, 0};
  ASSERT_EQ(sagfit_evaluate(surface_, SAGFIT_Z, 2, &points[0], 3, &points[1], 3, &points[2], 3),
            SAGFIT_OK);
  EXPECT_NEAR(points[2], 2 + bicubic(25, -12).real(), 1e-6);
  EXPECT_TRUE(std::isnan(points[5]));
  EXPECT_NEAR(value(SAGFIT_DZDY, grid_.x[40], grid_.y[40]), grid_.dzdy[40], 1e-7);
  EXPECT_EQ(value(SAGFIT_SIGMA, 25, -12), load_surface(path("s.h5")).uncertainty.sigma(25, -12));
  EXPECT_EQ(value(SAGFIT_MEASURED, 25, -12) - value(SAGFIT_MEASURED, 31, 0), 1);
  double spans = 0;
  EXPECT_EQ(sagfit_figure(surface_, "spans_y", &spans), SAGFIT_OK);
  EXPECT_EQ(spans, 4);
  EXPECT_STREQ(sagfit_unit(surface_), "um");
  EXPECT_THAT(sagfit_summary(surface_), HasSubstr(R"("heights":1)"));
  const char* warning = nullptr;
  EXPECT_EQ(sagfit_export(surface_, path("s.step").c_str(), 14, 2, &warning), SAGFIT_OK)
      << sagfit_message();
  EXPECT_STREQ(warning, "");
  EXPECT_THAT(contents(path("s.step")), HasSubstr("MANIFOLD_SOLID_BREP"));
}

TEST_F(CInterface, APlanFitsAnotherFrameAndPassesOnItsWarnings) {
  sagfit_plan* plan = nullptr;
  sagfit_set_base(problem_, 0);
  ASSERT_EQ(sagfit_plan_new(problem_, &plan), SAGFIT_OK) << sagfit_message();
  ASSERT_EQ(sagfit_plan_fit(plan, grid_.dzdx.data(), grid_.dzdy.data(), kColumns, 1, &surface_),
            SAGFIT_OK);
  EXPECT_NEAR(value(SAGFIT_Z, 9, -9) - value(SAGFIT_Z, 0, 0), bicubic(9, -9).real(), 1e-6);
  EXPECT_EQ(sagfit_warning_count(surface_), 0);
  sagfit_surface_free(surface_);
  ASSERT_EQ(sagfit_plan_fit(plan, grid_.dzdy.data(), grid_.dzdx.data(), kColumns, 1, &surface_),
            SAGFIT_OK);
  sagfit_plan_free(plan);
  ASSERT_EQ(sagfit_warning_count(surface_), 1);
  EXPECT_STREQ(sagfit_warning_code(surface_, 0), "not_integrable");
  EXPECT_THAT(sagfit_warning_message(surface_, 0), HasSubstr("swapping"));
  EXPECT_EQ(sagfit_warning_code(surface_, 1), nullptr);
}

TEST_F(CInterface, APlanGivesTheCoefficientsOfAStack) {
  sagfit_plan* plan = nullptr;
  sagfit_set_base(problem_, 0);
  ASSERT_EQ(sagfit_plan_new(problem_, &plan), SAGFIT_OK) << sagfit_message();
  std::array<Values, 2> knots;
  for (const int role : {SAGFIT_X, SAGFIT_Y}) {
    const double* first = nullptr;
    size_t count = 0;
    ASSERT_EQ(sagfit_plan_knots(plan, role, &first, &count), SAGFIT_OK);
    knots[role].assign(first, first + count);
  }
  const size_t size = (knots[0].size() - 4) * (knots[1].size() - 4);
  Values found(2 * size);
  Values dzdx = grid_.dzdx;
  const auto run = [&] {
    return sagfit_plan_coefficients(plan, 2, dzdx.data(), grid_.dzdy.data(), 0, kColumns, 1,
                                    found.data());
  };
  ASSERT_EQ(run(), SAGFIT_OK);
  found.erase(found.begin(), found.begin() + static_cast<std::ptrdiff_t>(size));
  const Surface surface(knots[0], knots[1], found);
  EXPECT_NEAR(surface.height(9, -9) - surface.height(0, 0), bicubic(9, -9).real(), 1e-6);
  found.resize(2 * size);
  dzdx[2 * kColumns + 3] = kMissing;
  EXPECT_NE(run(), SAGFIT_OK);
  EXPECT_THAT(sagfit_message(), HasSubstr("frame 0, row 2, column 3"));
  sagfit_plan_free(plan);
}

TEST_F(CInterface, AnOptionCanBeSetByName) {
  EXPECT_EQ(sagfit_set_option(problem_, "smoothing", 0.25), SAGFIT_OK);
  EXPECT_EQ(sagfit_set_option(problem_, "robust", 2), SAGFIT_OK);
  EXPECT_EQ(sagfit_set_even_noise(problem_, 1), SAGFIT_OK);
  for (const char* name : {"spans", "unit", "Robust", ""})
    EXPECT_EQ(sagfit_set_option(problem_, name, 1), SAGFIT_BAD_CALL) << name;
  EXPECT_EQ(sagfit_set_option(problem_, nullptr, 1), SAGFIT_BAD_CALL);
  ASSERT_EQ(sagfit_fit(problem_, &surface_), SAGFIT_OK) << sagfit_message();
  EXPECT_THAT(sagfit_summary(surface_), HasSubstr(R"("smoothing":0.25,"robust":true)"));
}

TEST_F(CInterface, EachFailureIsACodeWithAMessageOfItsOwnThread) {
  const auto expect = [](int code, int wanted, const char* text) {
    EXPECT_EQ(code, wanted) << text;
    EXPECT_THAT(sagfit_message(), HasSubstr(text));
  };
  dzdx_[2 * kRows + 5] = HUGE_VAL;
  sagfit_set_array(problem_, SAGFIT_DZDX, dzdx_.data(), 1, kRows);
  expect(sagfit_fit(problem_, &surface_), SAGFIT_BAD_INPUT, "row 5, column 2");
  EXPECT_EQ(surface_, nullptr);
  std::async(std::launch::async, [&] {
    expect(sagfit_fit(nullptr, &surface_), SAGFIT_BAD_CALL, "problem is NULL");
  }).get();
  EXPECT_THAT(sagfit_message(), HasSubstr("infinite"));
  expect(sagfit_load(path("absent.h5").c_str(), &surface_), SAGFIT_BAD_INPUT, "absent.h5");
  expect(sagfit_set_array(problem_, SAGFIT_Z, dzdx_.data(), 1, 1), SAGFIT_BAD_CALL, "role 6");
  expect(sagfit_save(nullptr, "s.h5"), SAGFIT_BAD_CALL, "surface is NULL");
  sagfit_problem* other = nullptr;
  expect(sagfit_problem_new(SIZE_MAX / 2, 4, &other), SAGFIT_BAD_CALL, "beyond any memory");
  ASSERT_EQ(sagfit_problem_new(3, 1, &other), SAGFIT_OK);
  expect(sagfit_fit(other, &surface_), SAGFIT_BAD_CALL, "SAGFIT_X was not set");
  sagfit_problem_free(other);
}

}  // namespace
}  // namespace sagfit::test
