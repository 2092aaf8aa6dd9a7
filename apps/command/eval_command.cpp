#include "commands.hpp"
#include "console.hpp"
#include "io/files/output_file.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;

class EvalCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", input_);
    flags.path("--points", "A table of x and y", points_);
    declare_grid(flags, "A grid over the domain, with x running fastest", grid_);
    flags.flag("--sigma", "Add sigma_z, the standard deviation relative to the pin", has_sigma_);
    declare_piece(flags, piece_);
    declare_columns(flags, read_);
    declare_table_output(flags, output_);
    flags.footer("Prints CSV: x,y,z,dzdx,dzdy[,sigma_z], with nan outside the domain.");
  }

  int run() override {
    if (points_.empty() == !grid_) throw UsageError("give either --points or --grid");
    check_output(output_, {input_, points_});
    Reconstruction result = load_surface(input_);
    if (piece_) result = naming_file(input_, [&] { return piece_of(result, *piece_); });
    if (has_sigma_) naming_file(input_, [&] { return result.uncertainty.sigma(0, 0); });
    const PointData points = grid_ ? PointData{} : read_points(points_, result.unit, read_);
    print_warnings(points_, points.warnings);
    write_values(result, output_, {grid_, points.x, points.y, has_sigma_});
    return 0;
  }

 private:
  std::string input_, points_, output_;
  std::optional<GridSize> grid_;
  std::optional<std::size_t> piece_;
  bool has_sigma_ = false;
  ReadOptions read_;
};

}  // namespace

std::unique_ptr<Command> eval_command() {
  return std::make_unique<EvalCommand>();
}

}  // namespace sagfit::command
