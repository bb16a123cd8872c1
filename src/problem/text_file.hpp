#pragma once

#include <string>
#include <string_view>

namespace ketgrid::detail {

/// UTF-8 with "\n" at the ends of lines, from UTF-8, UTF-16, UTF-32 or Windows-1252 (which includes Latin-1), with or
/// without a byte-order mark. Throws InputError, naming `source`, for what is not text.
std::string decode_text(std::string_view bytes, std::string_view source);

/// Reads and decodes a file or a pipe. Throws InputError.
std::string read_text_file(const std::string& path);

/// Without white space at either end.
std::string_view trimmed(std::string_view text);

void replace_all(std::string& text, std::string_view old_part, std::string_view new_part);

}  // namespace ketgrid::detail
