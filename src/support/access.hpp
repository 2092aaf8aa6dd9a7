#pragma once

#include <utility>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

struct Access {
  template <class Public>
  static const auto& data(const Public& object) {
    return object.data_;
  }

  /// Null for a surface that is one spline.
  template <class Public>
  static const auto& pieces(const Public& object) {
    return object.pieces_;
  }

  template <class Public, class... Args>
  static Public make(Args&&... args) {
    return Public(std::forward<Args>(args)...);
  }
};

}  // namespace sagfit::detail
