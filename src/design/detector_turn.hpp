#pragma once

// Finds a detector that is flipped or turned. A turn is a sentence, or empty.

#include <string>

#include "design/sightings.hpp"

namespace sagfit::detail {

/// From the spots that the system gives as it was drawn. `name` is that of the columns, such as
/// "spot".
std::string turn_against_drawing(const Sightings& few, const Sequence& start,
                                 std::string_view name);

/// Adds that to the Error of `work`, if there is one. Only then is `get_few` called.
template <class GetFew, class Work>
auto naming_turn(const GetFew& get_few, const Sequence& start, std::string_view name,
                 const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    const std::string turn = turn_against_drawing(get_few(), start, name);
    if (turn.empty()) throw;
    throw Error(std::string(error.what()) + ". The landings do not suit the system. " + turn);
  }
}

/// From the drawing; or else from fits with each flip and turn undone, against `result` and its rms
/// `miss`.
std::string find_turn(const Sightings& few, const Sequence& start, const Reconstruction& result,
                      double miss, std::string_view name);

/// Gives a `not_integrable` warning these words and the turn, since the fit's own are about slopes.
/// If there is no such warning, a turn gets one of its own.
void warn_of_turn(const std::string& turn, const std::string& curl_words,
                  std::vector<Warning>& warnings);

}  // namespace sagfit::detail
