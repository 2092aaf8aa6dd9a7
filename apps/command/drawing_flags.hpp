#pragma once

#include <optional>
#include <string>

#include "flags.hpp"
#include "sagfit/io/inspection.hpp"

namespace sagfit::command {

/// The flags that say what a part is judged against.
class DrawingFlags {
 public:
  /// --nominal, or a prescription.
  void declare_nominal(Flags& flags);
  /// The alignment, the removal, the clear aperture and the band.
  void declare_departure(Flags& flags);
  void declare_tolerance(Flags& flags);
  /// For fringes, in a command that has no --wavelength of its own.
  void declare_wavelength(Flags& flags);
  void set_wavelength(const std::optional<Length>& wavelength) {
    drawing_.analysis.wavelength = wavelength;
  }

  /// A UsageError if the flags do not go together.
  Drawing drawing() const;
  bool has_nominal() const { return !file_.empty() || prescription_ || drawing_.ellipse; }
  bool has_fringes() const { return has_fringes_; }
  /// Whether there is any flag but those of the nominal.
  bool asks_for_analysis() const;

 private:
  template <class Value>
  static Value& made(std::optional<Value>& value) {
    return value ? *value : value.emplace();
  }
  Prescription& given() { return made(prescription_); }

  SectionY& along_y() { return made(given().along_y); }
  ForbesTerms& forbes() { return made(given().forbes); }
  void check_prescription() const;

  Drawing drawing_;
  std::string file_;
  std::optional<Prescription> prescription_;
  bool has_tolerance_ = false, has_fringes_ = false, has_radius_ = false, has_radius_y_ = false,
       is_toroid_ = false;
};

}  // namespace sagfit::command
