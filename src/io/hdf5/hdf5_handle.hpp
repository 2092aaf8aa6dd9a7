#pragma once

// For the files of the HDF5 wrapper alone.

#include <hdf5.h>

#include <string>
#include <vector>

#include "support/fail.hpp"

namespace sagfit::detail {

/// The innermost entry of HDF5's error stack, which says the most.
std::string last_cause();

template <class Status>
Status checked(Status status, std::string_view what) {
  if (status < 0) fail("HDF5 cannot {} ({})", what, last_cause());
  return status;
}

class Handle {
 public:
  explicit Handle(hid_t id, std::string_view what = "use the file") : id_(checked(id, what)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

std::vector<std::size_t> shape_of(hid_t dataset);

}  // namespace sagfit::detail
