#include "problem/text_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"

namespace ketgrid::detail {
namespace {

using namespace std::string_view_literals;

void append_utf8(char32_t code, std::string& text) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> lead{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[tail] | (code >> (6 * tail)));
  for (int k = tail - 1; k >= 0; --k) text += static_cast<char>(0x80 | ((code >> (6 * k)) & 0x3F));
}

struct WideEncoding {
  std::size_t width;
  bool big_endian;
};

std::optional<WideEncoding> detect_wide(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {{4, false}};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {{4, true}};
  if (bytes.starts_with("\xFF\xFE")) return {{2, false}};
  if (bytes.starts_with("\xFE\xFF")) return {{2, true}};
  // Without a mark, mostly ASCII text in UTF-16 has a zero in every other byte.
  std::array<std::size_t, 2> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  for (std::size_t k = 0; k < sample; ++k) zeros[k % 2] += bytes[k] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) * 4 > sample && std::min(zeros[0], zeros[1]) * 20 < sample) {
    return {{2, zeros[0] > zeros[1]}};
  }
  return {};
}

std::string from_wide(std::string_view bytes, WideEncoding encoding) {
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t k = 0; k < encoding.width; ++k) {
      code = code << 8 | static_cast<unsigned char>(bytes[at + (encoding.big_endian ? k : encoding.width - 1 - k)]);
    }
    return code;
  };
  std::string text;
  for (std::size_t at = 0; at + encoding.width <= bytes.size(); at += encoding.width) {
    char32_t code = unit(at);
    if (encoding.width == 2 && code >> 10 == 0x36 && at + 4 <= bytes.size() && unit(at + 2) >> 10 == 0x37) {
      at += 2;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    append_utf8(code, text);
  }
  return text;
}

/// Keeps valid UTF-8, and reads every other byte as Windows-1252.
std::string from_narrow(std::string_view bytes) {
  constexpr std::u16string_view from_0x80 = u"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto length = character_length(bytes);
    const auto byte = static_cast<unsigned char>(bytes[0]);
    if (length > 0) {
      text += bytes.substr(0, length);
    } else {
      append_utf8(byte < 0xA0 ? from_0x80[byte - 0x80] : byte, text);
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view source) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(fmt::format("{} is a workbook or an archive, not text; save it as CSV", source));
  }
  const auto wide = detect_wide(bytes);
  std::string text = wide ? from_wide(bytes, *wide) : from_narrow(bytes);
  while (text.ends_with('\0') || text.ends_with('\x1A')) text.pop_back();
  if (text.find('\0') != std::string::npos) throw InputError(fmt::format("{} is not a text file", source));
  replace_all(text, "\uFEFF", "");
  replace_all(text, "\r\r\n", "\n");
  replace_all(text, "\r\n", "\n");
  std::ranges::replace(text, '\r', '\n');
  return text;
}

std::string read_text_file(const std::string& path) {
  const auto shown = printable(path, 1000);
  const auto failure = [&] {
    return InputError(fmt::format("cannot read '{}': {}", shown, std::generic_category().message(errno)));
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"));
  if (!file) throw failure();
  std::string bytes;
  std::array<char, 16384> buffer{};
  while (const auto count = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    bytes.append(buffer.data(), count);
    if (bytes.size() > max_file_bytes) {
      throw InputError(fmt::format("{} is larger than the limit, {} MiB", shown, max_file_bytes >> 20));
    }
  }
  if (std::ferror(file.get()) != 0) throw failure();
  return decode_text(bytes, shown);
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view space = " \t\n\v\f\r";
  text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
  return text.substr(0, text.find_last_not_of(space) + 1);
}

void replace_all(std::string& text, std::string_view old_part, std::string_view new_part) {
  std::string result;
  std::size_t done = 0;
  for (auto at = text.find(old_part); at != std::string::npos; at = text.find(old_part, done)) {
    result.append(text, done, at - done).append(new_part);
    done = at + old_part.size();
  }
  if (done > 0) text = result.append(text, done);
}

}  // namespace ketgrid::detail
