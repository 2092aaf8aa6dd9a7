#include "io/files/hdf5.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit {

Shape read_nominal(const std::filesystem::path& path, const std::string& unit) {
  using namespace detail;
  if (naming_file(path, [&] { return is_hdf5(InputFile(path)); })) {
    const Reconstruction saved = load_surface(path);
    return naming_file(path, [&] { return convert_unit(saved.surface, saved.unit, unit); });
  }
  const System system = read_system(path).system;
  return naming_file(path, [&] {
    const Element& element = system.elements[0];
    if (system.elements.size() > 1 || element.position.x != 0 || element.position.y != 0) {
      fail("a nominal file must have just one [[surface]], on the axis");
    }
    return convert_unit(element.shape, system.unit, unit);
  });
}

}  // namespace sagfit
