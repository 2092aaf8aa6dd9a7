// Writes the simulated files in datasets/, beside the system files that are kept there.

#include <array>
#include <cstdio>

#include "instruments.hpp"
#include "io/files/output_file.hpp"
#include "sagfit/io.hpp"
#include "sagfit/sagfit.hpp"
#include "simulated.hpp"
#include "tiles.hpp"

namespace {

using namespace sagfit;
using namespace sagfit::simulated;
using detail::OutputFile;
using std::size_t;
namespace fs = std::filesystem;

// Rounded, so that the files are small and do not change with the last bit of a sine.
void write_table(const fs::path& path, const char* header,
                 const std::vector<std::vector<double>>& columns, int digits) {
  OutputFile file(path);
  file.print("{}\n", header);
  for (size_t row = 0; row < columns[0].size(); ++row) {
    for (const auto& column : columns) {
      file.print("{:.{}f}{}", std::abs(column[row]) < 1e-13 ? 0 : column[row], digits,
                 &column == &columns.back() ? '\n' : ',');
    }
  }
  file.commit();
}

void write_truth(const fs::path& folder, const Samples& samples) {
  fs::create_directories(folder);
  write_table(folder / "truth.csv", "x [mm],y [mm],z [mm]", {samples.x, samples.y, samples.z}, 8);
}

void append(std::vector<std::vector<double>>& columns, std::initializer_list<double> row) {
  columns.resize(row.size());
  for (size_t k = 0; k < row.size(); ++k) columns[k].push_back(row.begin()[k]);
}

void write_hartmann(const fs::path& folder) {
  const Truth lens = [](Complex x, Complex y) {
    return conic(x, y, -26, -2.3) + 5e-4 * std::sin(x / 4.0) * std::cos(y / 5.0);
  };
  const Samples holes = on_grid(lens, 25, 25, {-12, 12, -12, 12}, 12.001);
  write_truth(folder, holes);
  std::vector<std::vector<double>> columns;
  for (const Spot& spot : hartmann_spots(holes, 1.5168, {0, 1, 25}, 10, 1e-3))
    append(columns, {spot.ray.position.x, spot.ray.position.y, spot.position.x, spot.position.y});
  write_table(folder / "spots.csv", "x,y,spot_x,spot_y", columns, 6);
}

void write_deflectometry(const fs::path& folder) {
  const Truth mirror = [](Complex x, Complex y) { return conic(x, y, 800, -1) + 2e-7 * x * y; };
  write_truth(folder, on_grid(mirror, 11, 11, {-45, 45, -45, 45}, 45.001));
  std::vector<std::vector<double>> columns;
  const Samples pixels = on_grid(mirror, 35, 35, {-50, 50, -50, 50}, 50.001);
  for (const auto& [ray, to, weight] :
       deflectometry(pixels, {-80, 0, 500}, 450, {.mirror = true}, 5e-3)) {
    const auto [from, way] = ray;
    append(columns, {from.x, from.y, from.z, way.x, way.y, way.z, to.x, to.y, to.z});
  }
  write_table(folder / "rays.csv", "x0,y0,z0,l_in,m_in,n_in,x1,y1,z1", columns, 8);
}

void write_measurement(const fs::path& folder, const Samples& samples, double noise) {
  write_truth(folder, samples);
  const Samples measured = samples.noisy(noise);
  write_table(folder / "slopes.csv", "x [mm],y [mm],dzdx,dzdy",
              {samples.x, samples.y, measured.dzdx, measured.dzdy}, 8);
}

// Five aspheres as they might come from a shop, each a little off centre in its mount.
void write_inspection(const fs::path& folder) {
  struct Made {
    Vec2 decentre;
    double radius, astigmatism, ripple;
  };
  constexpr std::array<Made, 5> kParts = {{{{0.05, -0.02}, 26.003, 1e-4, 4e-6},
                                           {{-0.03, 0.06}, 25.996, 1.6e-4, 6e-6},
                                           {{0.02, 0.04}, 26.002, 7e-4, 5e-6},
                                           {{-0.06, -0.01}, 26.005, 0.8e-4, 4e-5},
                                           {{0.01, -0.05}, 26.04, 1.2e-4, 3e-6}}};
  fs::create_directories(folder / "parts");
  for (size_t k = 0; k < kParts.size(); ++k) {
    const Made& made = kParts[k];
    const Truth lens = [&made](Complex x, Complex y) {
      const Complex u = x - made.decentre.x, v = y - made.decentre.y, r2 = u * u + v * v;
      return conic(u, v, made.radius, -0.8) + 2e-6 * r2 * r2 +
             made.astigmatism * (u * u - v * v) / 156.25 +
             made.ripple * std::cos(2 * std::numbers::pi * std::sqrt(r2) / 2.5);
    };
    const Samples part = on_grid(lens, 51, 51, {-12.5, 12.5, -12.5, 12.5}, 12.501).noisy(2e-6, k);
    write_table(folder / "parts" / fmt::format("SN{:03}.csv", k + 1), "x,y,dzdx,dzdy",
                {part.x, part.y, part.dzdx, part.dzdy}, 7);
  }
}

// The ray from the lamp that meets the last element at (x, y), by Newton's method.
Ray aim(const System& system, Vec2 goal) {
  const Tracer tracer(system);
  const auto landing = [&](double l, double m) {
    return tracer.trace(system.source.launch(l, m)).ray.position;
  };
  constexpr double kStep = 1e-7;
  Vec2 launch{};
  for (int pass = 0; pass < 40; ++pass) {
    const Vec3 p = landing(launch.x, launch.y);
    const Vec3 a = landing(launch.x + kStep, launch.y);
    const Vec3 b = landing(launch.x, launch.y + kStep);
    const double scale =
        (pass < 4 ? 0.5 : 1) * kStep / ((a.x - p.x) * (b.y - p.y) - (a.y - p.y) * (b.x - p.x));
    launch.x += scale * ((goal.x - p.x) * (b.y - p.y) - (goal.y - p.y) * (b.x - p.x));
    launch.y += scale * ((goal.y - p.y) * (a.x - p.x) - (goal.x - p.x) * (a.y - p.y));
  }
  return system.source.launch(launch.x, launch.y);
}

System up_to(System system, size_t last) {
  system.elements.resize(last + 1);
  return system;
}

void write_correction_lens(const fs::path& folder) {
  const SystemFile file = read_system(folder / "system.toml");
  const System& flat = file.system;
  const size_t lens = file.unknown.value_or(0);
  const System flat_to_mask = up_to(flat, file.mask.value_or(0));
  const Prescription truth{.curvature = 1.0 / 2500,
                           .terms = {{2, 0, 1.6e-3},
                                     {0, 2, -2e-3},
                                     {1, 1, 1e-4},
                                     {3, 0, 4e-6},
                                     {1, 2, -9e-6},
                                     {4, 0, -1.2e-7},
                                     {2, 2, 3e-7},
                                     {0, 4, 1.5e-7},
                                     {4, 1, 5e-10}}};
  System right = flat;
  right.elements[lens].shape = truth;

  std::vector<std::vector<double>> errors(4), targets(4), heights(3);
  const Samples panel = on_grid(freeform, 13, 13, {-180, 180, -135, 135});
  for (size_t i = 0; i < panel.size(); ++i) {
    const Ray ray = aim(right, {panel.x[i], panel.y[i]});
    const Vec3 hole = Tracer(up_to(right, file.mask.value_or(0))).trace(ray).ray.position;
    const Vec3 now = Tracer(flat).trace(aim(flat_to_mask, {hole.x, hole.y})).ray.position;
    const Vec3 on_lens = Tracer(up_to(right, lens)).trace(ray).ray.position;
    append(errors, {panel.x[i], panel.y[i], now.x - panel.x[i], now.y - panel.y[i]});
    append(targets, {ray.direction.x, ray.direction.y, panel.x[i], panel.y[i]});
    append(heights, {on_lens.x, on_lens.y, sag(truth, on_lens.x, on_lens.y)});
  }
  write_table(folder / "landing_errors.csv", "x,y,error_x,error_y", errors, 9);
  write_table(folder / "targets.csv", "l,m,target_x,target_y", targets, 11);
  write_table(folder / "truth.csv", "x [mm],y [mm],z [mm]", heights, 9);
}

void write_stitch(const fs::path& folder) {
  const Truth mirror = [](Complex x, Complex y) {
    return (x * x + y * y) / 4e5 + 2e-5 * std::sin(x / 9.0) * std::cos(y / 7.0);
  };
  const auto [samples, tile, tilts] = in_tiles(mirror, 4, 2, 12, 2e-5, 3e-7);
  fs::create_directories(folder);
  OutputFile file(folder / "tiles.csv");
  file.write("tile,x [mm],y [mm],dzdx,dzdy\n");
  for (size_t i = 0; i < tile.size(); ++i) {
    file.print("{},{:.4f},{:.4f},{:.9f},{:.9f}\n", tile[i] + 1, samples.x[i], samples.y[i],
               samples.dzdx[i], samples.dzdy[i]);
  }
  file.commit();
}

}  // namespace

int main(int argc, char** argv) try {
  const fs::path folder = argc > 1 ? argv[1] : "datasets";
  write_correction_lens(folder / "correction_lens");
  write_inspection(folder / "inspection");
  write_stitch(folder / "stitch");
  write_hartmann(folder / "hartmann");
  write_deflectometry(folder / "deflectometry");
  const Truth asphere = [](Complex x, Complex y) {
    const Complex r2 = x * x + y * y;
    return conic(x, y, 80, -0.8) + 2e-7 * r2 * r2 + 4e-4 * std::sin(x / 3.0) * std::sin(y / 4.0);
  };
  write_measurement(folder / "asphere", on_grid(asphere, 51, 51, kSquare, 25.001), 2e-5);
  // One lens has 0.4 um PV of astigmatism.
  const Truth array = [](Complex x, Complex y) {
    const bool is_flawed = std::abs(x.real() - 3.3) < 1 && std::abs(y.real() - 0.7) < 1;
    return lens_array(x, y, 2, 20) +
           (is_flawed ? 2e-4 * ((x - 3.3) * (x - 3.3) - (y - 0.7) * (y - 0.7)) : 0.0);
  };
  write_measurement(folder / "lens_array", on_grid(array, 60, 45, {-3.64, 4.24, -2.24, 3.64}),
                    2e-5);
  const Truth mirror = [](Complex x, Complex y) {
    return conic(x, y, 1200, -1) + 2e-8 * (x * x - y * y);
  };
  write_measurement(folder / "annular_mirror", in_ring(mirror, 1500, 30, 100), 2e-6);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
