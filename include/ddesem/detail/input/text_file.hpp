// Text files as editors and spreadsheets save them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "ddesem/support/error.hpp"

namespace ddesem {

/// Throws InputError if the file cannot be read or holds more than `limit` bytes. The message
/// starts with `named_at`, the place that names the file.
std::string read_bytes(const std::filesystem::path& path, std::size_t limit,
                       const Location& named_at = {});

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or UTF-32 with any line ends. A byte that is not
/// UTF-8 counts as Windows-1252, which includes Latin-1. Throws InputError for binary data.
std::string decode_text(std::string_view bytes, const std::string& source);

/// Removes the first line from `text` and returns it without its line end.
std::string_view take_line(std::string_view& text);

}  // namespace ddesem
