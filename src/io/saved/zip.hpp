#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>

// ZIP archives without compression, which is what NumPy's `savez` writes.

namespace ketgrid::detail {

class ZipWriter {
 public:
  explicit ZipWriter(std::function<void(std::string_view)> write) : write_(std::move(write)) {}

  [[nodiscard]] bool contains(const std::string& name) const { return names_.contains(name); }
  /// Throws ResourceError past 4 GB or 65535 members.
  void add(const std::string& name, std::string_view contents);
  void finish();

 private:
  std::function<void(std::string_view)> write_;
  std::set<std::string> names_;
  std::string directory_;
  std::size_t size_ = 0;
};

bool is_zip(std::string_view bytes);

/// The members, as parts of `archive`. Throws InputError if it is cut short, compressed or fails a checksum.
std::map<std::string, std::string_view> read_zip(std::string_view archive);

}  // namespace ketgrid::detail
