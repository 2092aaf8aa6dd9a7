#pragma once

// What the texts of a container say of its arrays.

#include "io/formats/named_arrays.hpp"

namespace sagfit::detail {

/// Statements on the way to an array's group are applied, the innermost last. All other text is
/// searched for units too, unless it lies with other data.
std::vector<Remark> remarks_on(const ArrayStore& store, const std::string& group);

/// The options with the file's own `pitch`, or `dx` and `dy`, if they have none.
ReadOptions with_stored_pitch(const ArrayStore& store, const std::string& group,
                              ReadOptions options);

}  // namespace sagfit::detail
