#include "io/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <filesystem>
#include <optional>
#include <system_error>
#include <utility>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// The open descriptor that a name such as /dev/fd/1 stands for.
std::optional<int> named_descriptor(const std::filesystem::path& path) {
  if (path.parent_path() != "/dev/fd" && path.parent_path() != "/proc/self/fd") return {};
  const auto name = path.filename().string();
  int descriptor = 0;
  if (std::from_chars(name.data(), name.data() + name.size(), descriptor).ec != std::errc{}) return {};
  return descriptor;
}

/// The end of a chain of symbolic links, which need not exist yet.
std::filesystem::path follow_links(std::filesystem::path path) {
  constexpr int most_links = 40;
  for (int k = 0; k < most_links && !named_descriptor(path); ++k) {
    std::error_code not_a_link;
    const auto next = std::filesystem::read_symlink(path, not_a_link);
    if (not_a_link) break;
    path = path.parent_path() / next;
  }
  return path;
}

}  // namespace

AtomicFile::AtomicFile(std::string path) : path_(std::move(path)), target_(follow_links(path_).string()) {
  if (path_.empty()) throw OutputError("cannot write a file whose name is empty");
  struct stat old {};
  if (const auto named = named_descriptor(target_)) {
    descriptor_ = fcntl(*named, F_DUPFD_CLOEXEC, 0);
  } else if (stat(path_.c_str(), &old) != 0) {
    if (errno == ENOENT) open_temporary();
  } else if (!S_ISREG(old.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (access(path_.c_str(), W_OK) == 0) {
    open_temporary();
    if (descriptor_ >= 0) fchmod(descriptor_, old.st_mode & 0777);
  }
  if (descriptor_ < 0) fail();
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::open_temporary() {
  static std::atomic<unsigned> serial = 0;
  do {
    temporary_ = std::filesystem::path(target_).replace_filename(fmt::format(".ketgrid-{}-{}", getpid(), serial++));
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  } while (descriptor_ < 0 && errno == EEXIST);
}

void AtomicFile::write(std::string_view bytes) {
  constexpr std::size_t buffer_size = 1 << 16;
  if (buffer_.size() + bytes.size() <= buffer_size) {
    buffer_ += bytes;
    return;
  }
  write_through(std::exchange(buffer_, {}));
  write_through(bytes);
}

void AtomicFile::write_through(std::string_view bytes) const {
  while (!bytes.empty()) {
    const auto written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void AtomicFile::commit() {
  write_through(std::exchange(buffer_, {}));
  // A full disk may show only when the data are flushed. Some file systems cannot flush at all.
  if (!temporary_.empty() && fsync(descriptor_) != 0 && errno != EINVAL) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (!temporary_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

void AtomicFile::fail() const {
  throw OutputError(fmt::format("cannot write {}: {}", path_, std::generic_category().message(errno)));
}

void write_file(const std::string& path, std::string_view contents) {
  AtomicFile file(path);
  file.write(contents);
  file.commit();
}

void require_writable(const std::string& path) {
  // Opening and closing a pipe would tell its reader that the data have ended.
  std::error_code ignored;
  if (!std::filesystem::is_fifo(path, ignored)) const AtomicFile trial(path);
}

}  // namespace ketgrid::detail
