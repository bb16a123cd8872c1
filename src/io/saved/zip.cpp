#include "io/saved/zip.hpp"

#include <fmt/core.h>

#include "formula/messages.hpp"
#include "io/checksum.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::string_view member_signature = "PK\x03\x04";
constexpr std::string_view entry_signature = "PK\x01\x02";
constexpr std::string_view end_signature = "PK\x05\x06";
constexpr std::size_t end_size = 22;

std::string little_endian(std::size_t value, int bytes) {
  std::string text;
  for (int k = 0; k < bytes; ++k) text += static_cast<char>(value >> 8 * k);
  return text;
}

std::string_view part_of(std::string_view archive, std::size_t start, std::size_t size) {
  if (start > archive.size() || size > archive.size() - start) throw InputError("it is cut short");
  return archive.substr(start, size);
}

std::size_t number_at(std::string_view archive, std::size_t start, int bytes) {
  const auto digits = part_of(archive, start, bytes);
  std::size_t value = 0;
  for (int k = bytes; k-- > 0;) value = value << 8 | static_cast<unsigned char>(digits[k]);
  return value;
}

}  // namespace

void ZipWriter::add(const std::string& name, std::string_view contents) {
  // Version 2.0, names in UTF-8, no compression, and midnight on 1 January 1980.
  const auto common = little_endian(20, 2) + little_endian(1 << 11, 2) + little_endian(0, 4) + little_endian(33, 2) +
                      little_endian(crc32(contents), 4) + little_endian(contents.size(), 4) +
                      little_endian(contents.size(), 4) + little_endian(name.size(), 2) + little_endian(0, 2);
  const auto header = std::string(member_signature) + common + name;
  directory_ += std::string(entry_signature) + little_endian(20, 2) + common + std::string(10, '\0') +
                little_endian(size_, 4) + name;
  size_ += header.size() + contents.size();
  names_.insert(name);
  if (size_ + directory_.size() >= 0xffffffff || names_.size() >= 0xffff) {
    throw ResourceError("the file would exceed the limit of 4 GB; ask for fewer states, or write the levels as .csv");
  }
  write_(header);
  write_(contents);
}

void ZipWriter::finish() {
  write_(directory_ + std::string(end_signature) + little_endian(0, 4) + little_endian(names_.size(), 2) +
         little_endian(names_.size(), 2) + little_endian(directory_.size(), 4) + little_endian(size_, 4) +
         little_endian(0, 2));
}

bool is_zip(std::string_view bytes) { return bytes.starts_with(member_signature); }

std::map<std::string, std::string_view> read_zip(std::string_view archive) {
  const auto end = archive.size() - end_size;
  if (part_of(archive, end, 4) != end_signature) throw InputError("it is cut short");
  std::map<std::string, std::string_view> members;
  auto entry = number_at(archive, end + 16, 4);
  for (auto left = number_at(archive, end + 10, 2); left > 0; --left) {
    if (part_of(archive, entry, 4) != entry_signature) throw InputError("its list of arrays is broken");
    if (number_at(archive, entry + 10, 2) != 0) throw InputError("it is compressed, which ketgrid never does");
    const auto name = part_of(archive, entry + 46, number_at(archive, entry + 28, 2));
    const auto header = number_at(archive, entry + 42, 4);
    const auto start = header + 30 + number_at(archive, header + 26, 2) + number_at(archive, header + 28, 2);
    const auto contents = part_of(archive, start, number_at(archive, entry + 24, 4));
    if (crc32(contents) != number_at(archive, entry + 16, 4)) {
      throw InputError(fmt::format("the checksum of {} is wrong", printable(name)));
    }
    members.emplace(name, contents);
    entry += 46 + name.size() + number_at(archive, entry + 30, 2) + number_at(archive, entry + 32, 2);
  }
  return members;
}

}  // namespace ketgrid::detail
