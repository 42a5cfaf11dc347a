#include "ddesem/detail/input/text_file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

struct Encoding {
  std::size_t unit = 1;  // Bytes
  bool big_endian = false;
};

Encoding detect_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, false};
  if (bytes.starts_with("\xFE\xFF")) return {2, true};
  // Without a byte-order mark, UTF-16 shows by the zero byte of every ASCII character.
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < sample; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) > sample / 8) return {2, zeros[0] > zeros[1]};
  return {};
}

char32_t code_unit(std::string_view bytes, const Encoding& encoding) {
  char32_t code = 0;
  for (std::size_t i = 0; i < encoding.unit; ++i) {
    const std::size_t at = encoding.big_endian ? i : encoding.unit - 1 - i;
    code = (code << 8U) | static_cast<unsigned char>(bytes[at]);
  }
  return code;
}

Character first_wide_character(std::string_view bytes, const Encoding& encoding) {
  if (bytes.size() < encoding.unit) return {0, bytes.size(), false};
  const char32_t code = code_unit(bytes, encoding);
  if (code < 0xD800 || code >= 0xE000) return {code, encoding.unit, code <= 0x10FFFF};
  if (encoding.unit != 2 || code >= 0xDC00 || bytes.size() < 4) return {0, encoding.unit, false};
  const char32_t low = code_unit(bytes.substr(2), encoding);
  return {0x10000 + ((code & 0x3FFU) << 10U) + (low & 0x3FFU), 4, low >= 0xDC00 && low < 0xE000};
}

Character first_narrow_character(std::string_view bytes) {
  const Character c = first_character(bytes);
  if (c.valid) return c;
  constexpr std::u32string_view windows_1252 = U"€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
  return {c.code < 0xA0 ? windows_1252[c.code - 0x80] : c.code, 1, true};
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t limit,
                       const Location& named_at) {
  const auto refusal = [&](const std::string& cause) {
    return InputError(named_at, "cannot read '" + path.string() + "': " + cause);
  };
  const std::string too_large =
      "it is larger than the limit of " + std::to_string(limit >> 20U) + " MiB";
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw refusal("it is a folder");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw refusal(std::generic_category().message(errno));
  if (std::filesystem::is_regular_file(path, ignored) &&
      std::filesystem::file_size(path, ignored) > limit) {
    throw refusal(too_large);
  }
  // A pipe has no size to ask for.
  std::string bytes;
  std::array<char, 16384> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    if (bytes.size() + file.gcount() > limit) throw refusal(too_large);
    bytes.append(block.data(), file.gcount());
  }
  if (file.bad()) throw refusal(std::generic_category().message(errno));
  return bytes;
}

std::string decode_text(std::string_view bytes, const std::string& source) {
  if (bytes.starts_with("\x89HDF")) {
    throw InputError({source}, "this is an HDF5 file, where a text file is expected");
  }
  const Encoding encoding = detect_encoding(bytes);
  std::string text;
  text.reserve(bytes.size() / encoding.unit);
  int line = 1;
  char32_t previous = 0;
  while (!bytes.empty()) {
    const Character c =
        encoding.unit == 1 ? first_narrow_character(bytes) : first_wide_character(bytes, encoding);
    bytes.remove_prefix(c.size);
    if (!c.valid || c.code == 0) {
      throw InputError({source, line}, "this is not text; save the file as plain text in UTF-8");
    }
    const bool ends_line = c.code == '\n' || c.code == '\r' || c.code == 0x2028 || c.code == 0x2029;
    const bool dos_end_mark = c.code == 0x1A && bytes.empty();
    if (ends_line && (c.code != '\n' || previous != '\r')) {
      text += '\n';
      ++line;
    } else if (!ends_line && !dos_end_mark && c.code != 0xFEFF) {
      append_utf8(text, c.code);
    }
    previous = c.code;
  }
  return text;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

}  // namespace ddesem
