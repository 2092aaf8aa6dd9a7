#include <array>
#include <cmath>

#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "sagfit/profile.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;

class ProfileCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SLOPES", "A table of x and slope, or a DABAM file", input_);
    declare_smoothing(flags, "Dimensionless; 0 follows every slope (0)", options_.smoothing);
    flags.flag("--robust", "Reject outliers", options_.robust);
    flags.option("--ellipse", "P,Q,ANGLE|stated",
                 "Take out the best such ellipse and no circle, as in 40m,0.4m,3mrad",
                 [this](const std::string& text) {
                   is_stated_ = text == "stated";
                   if (!is_stated_) ellipse_ = flag_ellipse(text);
                 });
    flags.flag("--remove-circle", "Print what is left after the best circle or ellipse",
               removes_circle_);
    flags.flag("--json", "Print the radius and rms errors as JSON, not the table", json_);
    declare_table_output(flags, output_);
    flags.group("Reading");
    declare_unit(flags, read_);
    declare_slope_values(flags, read_);
    declare_columns(flags, read_);
    declare_no_data(flags, read_);
    flags.footer(
        "Prints CSV: x,z,dzdx, with z = 0 at the centre. While the table is on standard\n"
        "output, the radius and the rms errors go to standard error.");
  }

  int run() override {
    check_output(output_, {input_});
    ProfileData data = read_profile(input_, read_);
    choose_ellipse(data);
    const Profile profile =
        naming_file(input_, [&] { return fit_profile(data.x, data.dzdx, options_); });
    data.warnings.insert(data.warnings.end(), profile.warnings.begin(), profile.warnings.end());
    print_warnings(input_, data.warnings);
    if (!json_ || output_ != "-") write_table(data, profile);
    if (json_) {
      Json object = {{"input", input_},
                     {"unit", data.unit},
                     {"samples", data.x.size()},
                     {"samples_rejected", profile.samples_rejected},
                     {"smoothing", profile.smoothing},
                     {"radius", profile.radius},
                     {"slope_error_rms", profile.slope_error_rms},
                     {"height_error_rms", profile.height_error_rms},
                     {"read_as", json_of(data.read_as)},
                     {"warnings", json_of(data.warnings)}};
      if (const auto& best = profile.ellipse) {
        object["ellipse"] = {{"p", best->p}, {"q", best->q}, {"angle", best->angle}};
        object["given_ellipse_slope_rms"] = profile.given_ellipse_slope_rms.value_or(kNan);
      }
      print_result(to_line(object));
      return 0;
    }
    std::string figures =
        fmt::format("radius {:.7g} {}; about that circle", profile.radius, data.unit);
    if (const auto& best = profile.ellipse) {
      figures = fmt::format(
          "slope error {0} rms about the given ellipse\nbest ellipse p {1:.6g} {3}, q {2:.6g} {3}, "
          "angle {4}; about that",
          slope_text(profile.given_ellipse_slope_rms.value_or(kNan)), best->p, best->q, data.unit,
          slope_text(best->angle));
    }
    figures += fmt::format(", slope error {} rms and height error {} rms",
                           slope_text(profile.slope_error_rms),
                           length_text(profile.height_error_rms, data.unit));
    if (options_.robust)
      figures += fmt::format("\n{} of the slopes were rejected", profile.samples_rejected);
    const std::string text = describe(data.read_as) + figures;
    output_ == "-" ? print_note(text) : print_result(text + "\n");
    return 0;
  }

 private:
  void choose_ellipse(ProfileData& data) {
    if (is_stated_ && !data.ellipse)
      fail("{}: it states no ellipse; give --ellipse P,Q,ANGLE", input_);
    if (is_stated_) options_.ellipse = data.ellipse;
    if (ellipse_) options_.ellipse = ellipse_in(*ellipse_, data.unit);
    if (data.ellipse && !options_.ellipse)
      data.warnings.push_back({"ellipse_not_applied",
                               "the description states an ellipse, and the errors are about a "
                               "circle; give --ellipse stated"});
  }

  void write_table(const ProfileData& data, const Profile& profile) const {
    const std::vector<double>& z = removes_circle_ ? profile.height_error : profile.z;
    const std::vector<double>& dzdx = removes_circle_ ? profile.slope_error : profile.dzdx;
    OutputFile file(output_);
    file.write("x,z,dzdx\n");
    for (std::size_t i = 0; i < z.size(); ++i) file.write_row(std::array{data.x[i], z[i], dzdx[i]});
    file.commit();
  }

  std::string input_, output_;
  ReadOptions read_;
  ProfileOptions options_;
  std::optional<DrawnEllipse> ellipse_;
  bool is_stated_ = false, removes_circle_ = false, json_ = false;
};

}  // namespace

std::unique_ptr<Command> profile_command() {
  return std::make_unique<ProfileCommand>();
}

}  // namespace sagfit::command
