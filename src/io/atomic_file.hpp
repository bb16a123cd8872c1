#pragma once

#include <string>
#include <string_view>

namespace ketgrid::detail {

/// Writes beside `path` and renames on `commit`, so that a reader sees the old file or the whole new one. A symbolic
/// link is followed and an old file keeps its permissions. A device, a pipe or /dev/stdout is written in place.
/// Every failure is an OutputError that names the path and the cause.
class AtomicFile {
 public:
  explicit AtomicFile(std::string path);
  ~AtomicFile();  ///< Without `commit`, leaves nothing behind.
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  void write(std::string_view bytes);  ///< Buffered.
  void commit();

 private:
  void open_temporary();
  void write_through(std::string_view bytes) const;
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;
  std::string temporary_;  ///< Empty when writing in place.
  std::string buffer_;
  int descriptor_ = -1;
};

void write_file(const std::string& path, std::string_view contents);

/// Throws the OutputError that opening `path` would, and changes nothing: for use before a long computation.
void require_writable(const std::string& path);

}  // namespace ketgrid::detail
