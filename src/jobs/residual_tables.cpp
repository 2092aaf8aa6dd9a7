#include "jobs/residual_tables.hpp"

#include <array>
#include <cmath>

#include "io/files/output_file.hpp"

namespace sagfit::detail {

void write_residuals(const std::filesystem::path& path, const Reconstruction& result,
                     const Slopes& slopes) {
  OutputFile file(path);
  file.write("x,y,residual_x,residual_y,weight\n");
  const SlopeResiduals r = slope_residuals(result, slopes);
  for (std::size_t i = 0; i < r.weight.size(); ++i)
    file.write_row(std::array{slopes.x[i], slopes.y[i], r.dzdx[i], r.dzdy[i], r.weight[i]});
  file.commit();
}

void write_residuals(const std::filesystem::path& path, const Reconstruction& result,
                     const Heights& heights) {
  OutputFile file(path);
  file.write("x,y,residual_z,weight\n");
  for (std::size_t i = 0; i < heights.x.size(); ++i) {
    const double residual = heights.z[i] - result.surface.height(heights.x[i], heights.y[i]);
    const double weight = result.robust_weights.empty() ? 1 : result.robust_weights[i];
    file.write_row(
        std::array{heights.x[i], heights.y[i], residual, std::isnan(residual) ? 0 : weight});
  }
  file.commit();
}

void write_residuals(const std::filesystem::path& path, const Measurement& measured) {
  OutputFile file(path);
  file.write("x,y,residual_x,residual_y,weight,spot_residual_x,spot_residual_y\n");
  const SlopeResiduals& r = measured.residuals;
  for (std::size_t i = 0; i < r.weight.size(); ++i) {
    const Vec2 at = measured.points[i], spot = measured.spot_residuals[i];
    file.write_row(std::array{at.x, at.y, r.dzdx[i], r.dzdy[i], r.weight[i], spot.x, spot.y});
  }
  file.commit();
}

}  // namespace sagfit::detail
