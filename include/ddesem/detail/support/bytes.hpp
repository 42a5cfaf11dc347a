// Plain data as bytes, for messages between ranks and for saved work.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace ddesem {

using Bytes = std::string;

/// A stretch of a file or dataset.
struct Extent {
  std::int64_t offset = 0;
  std::int64_t size = 0;
};

/// The bytes of values as they lie in memory, with no length in front.
template <class T>
void append_raw(Bytes& out, const T* values, std::size_t count = 1) {
  static_assert(std::is_trivially_copyable_v<T>);
  out.append(reinterpret_cast<const char*>(values), count * sizeof(T));
}

/// `writer(a, b, c)` appends its arguments, and `reader(a, b, c)` gets them back.
class ByteWriter {
 public:
  template <class... T>
  ByteWriter& operator()(const T&... values) {
    (put(values), ...);
    return *this;
  }

  Bytes take() { return std::exchange(bytes_, {}); }

 private:
  template <class T>
  void put(const T& value) {
    append_raw(bytes_, &value);
  }
  void put(const std::string& text) {
    put(text.size());
    bytes_ += text;
  }
  template <class T>
  void put(const std::vector<T>& values) {
    put(values.size());
    for (const T& value : values) put(value);
  }

  Bytes bytes_;
};

/// Throws RunError if the bytes run out.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  template <class... T>
  void operator()(T&... values) {
    (get(values), ...);
  }

  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  /// The length of a list, which cannot exceed the bytes that are left.
  std::size_t next_length();

  bool is_done() const { return rest_.empty(); }

 private:
  std::string_view take(std::size_t count);

  template <class T>
  void get(T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::memcpy(&value, take(sizeof(T)).data(), sizeof(T));
  }
  void get(std::string& text) { text = take(next_length()); }
  template <class T>
  void get(std::vector<T>& values) {
    values.resize(next_length());
    for (T& value : values) get(value);
  }

  std::string_view rest_;
};

/// The CRC-32 of zlib. Pass one result as `previous` to go on with more bytes.
std::uint32_t crc32(std::string_view bytes, std::uint32_t previous = 0);

/// `bytes` with their checksum behind them.
Bytes seal(Bytes bytes);

/// What was sealed, or nothing if it is damaged.
std::optional<std::string_view> unseal(std::string_view sealed);

}  // namespace ddesem
