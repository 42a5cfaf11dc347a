#include "ddesem/detail/support/bytes.hpp"

#include <boost/crc.hpp>

#include "ddesem/support/error.hpp"

namespace ddesem {

std::string_view ByteReader::take(std::size_t count) {
  if (count > rest_.size()) throw RunError("saved data ends too early");
  const std::string_view taken = rest_.substr(0, count);
  rest_.remove_prefix(count);
  return taken;
}

std::size_t ByteReader::next_length() {
  const auto length = next<std::size_t>();
  if (length > rest_.size()) throw RunError("saved data ends too early");
  return length;
}

std::uint32_t crc32(std::string_view bytes, std::uint32_t previous) {
  // Boost takes the remainder to start from with its bits in the other order.
  std::uint32_t remainder = 0;
  for (int bit = 0; bit < 32; ++bit) remainder |= ((~previous >> bit) & 1U) << (31 - bit);
  boost::crc_32_type crc(remainder);
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

Bytes seal(Bytes bytes) {
  // The complement, because a stretch of zeros would otherwise pass as an empty record.
  const std::uint32_t mark = ~crc32(bytes);
  append_raw(bytes, &mark);
  return bytes;
}

std::optional<std::string_view> unseal(std::string_view sealed) {
  if (sealed.size() < sizeof(std::uint32_t)) return std::nullopt;
  const std::string_view bytes = sealed.substr(0, sealed.size() - sizeof(std::uint32_t));
  const auto mark = ByteReader(sealed.substr(bytes.size())).next<std::uint32_t>();
  if (mark != ~crc32(bytes)) return std::nullopt;
  return bytes;
}

}  // namespace ddesem
