#include "io/tables/role_names.hpp"

#include <map>
#include <sstream>

#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

struct Spellings {
  std::string_view role, usual, terse{};
};

// '@' stands for x and for y. A role's own name always counts.
constexpr Spellings kSpellings[] = {
    {"@", "@pos @position pos@ position@ @coord @coordinate coord@ @axis"},
    {"x", "", "position pos distance"},
    {"z", "zpos zposition zcoord height heights sag", "h"},
    {"dzd@", "slope@ slopes@ @slope @slopes s@ grad@ gradient@ @gradient dwd@ dhd@ dsagd@",
     "g@ z@ dz@ tilt@ @tilt angle@ @angle"},
    {"dzdx", "", "p"},
    {"dzdy", "", "q"},
    {"slope", "slopes dzdx slopex xslope sx", "yslope slopey dzdy angle tilt slopeerror"},
    {"w", "weight weights"},
    {"w@", "weight@ weights@ @weight"},
    {"sigma", "std stddev stdev uncertainty"},
    {"sigma_@", "sigmadzd@ sigmas@"},
    {"sigma_z", "sigma std stddev stdev uncertainty"},
    {"n@", "normal@ @normal"},
    {"nz", "normalz znormal"},
    {"mask", "valid pupil"},
    {"target_@", "@target landing@ @landing"},
    {"target_z", "ztarget landingz zlanding"},
    {"target_u", "utarget"},
    {"target_v", "vtarget"},
    {"target_l", "ltarget"},
    {"target_m", "mtarget"},
    {"target_n", "ntarget"},
    {"error_@", "@error err@", "d@ e@"},
    {"centroid_@", "@centroid spot@ @spot", "c@ @c"},
    {"reference_@", "ref@ @ref @reference", "@0"},
    {"shift_@", "@shift spotshift@ delta@ displacement@", "d@"},
    {"spot_@", "@spot centroid@ @centroid", "target@ @target landing@ @landing"},
    {"offset_@", "@offset", "d@"},
    {"@0", ""},
    {"z0", ""},
    {"@1", "screen@ @screen"},
    {"z1", "screenz zscreen"},
    {"l_in", ""},
    {"m_in", ""},
    {"n_in", ""},
    {"l_out", ""},
    {"m_out", ""},
    {"n_out", ""},
    {"l", "dirx directionx", "lin"},
    {"m", "diry directiony", "min"},
    {"n", "dirz directionz", "nin"},
};

// From a key to the roles that it can name, with their strengths.
using RoleIndex = std::map<std::string, std::map<std::string, int>>;

const RoleIndex& all_names() {
  static const RoleIndex names = [] {
    RoleIndex found;
    for (const Spellings& entry : kSpellings) {
      for (const std::string_view axis : {"x", "y"}) {
        const std::string role = replace_all(std::string(entry.role), "@", axis);
        found[name_key(role)][role] = 2;
        for (const int strength : {2, 1}) {
          std::istringstream words(std::string(strength == 2 ? entry.usual : entry.terse));
          for (std::string word; words >> word;)
            found[replace_all(word, "@", axis)][role] = strength;
        }
      }
    }
    return found;
  }();
  return names;
}

}  // namespace

std::string name_key(std::string_view name) {
  std::string key = replace_all(replace_all(lower_case(trim(name)), "∂", "d"), "σ", "sigma");
  key = replace_all(key, "\u00A0", "");
  // A prime or a degree sign changes the meaning, so those stay.
  std::erase_if(key, [](char c) {
    return !is_digit(c) && (c < 'a' || c > 'z') && (c & 0x80) == 0 && c != '\'';
  });
  return key;
}

int name_strength(const std::string& role, const std::string& key) {
  const auto roles = all_names().find(key);
  if (roles == all_names().end()) return 0;
  const auto entry = roles->second.find(role);
  return entry == roles->second.end() ? 0 : entry->second;
}

bool is_role_name(const std::string& key) {
  return all_names().contains(key);
}

}  // namespace sagfit::detail
