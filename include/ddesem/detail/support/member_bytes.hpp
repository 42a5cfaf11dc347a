// Structs as the bytes of all their members, found by the compiler so that none can be forgotten.
// Nothing is named, so only the build that wrote such bytes can read them.
#pragma once

#include <complex>
#include <cstddef>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem::member_bytes {

/// To be specialised for a struct with public members that is not an aggregate.
template <class T>
inline constexpr std::size_t declared_count = 0;

struct Initialiser {
  template <class T>
  operator T&() const&&;
};

template <class T, std::size_t... index>
constexpr bool is_initialised_by(std::index_sequence<index...> /*count*/) {
  return requires {
    T{(void(index), Initialiser())...};
  };
}

template <class T, std::size_t most = 12>
constexpr std::size_t count() {
  if constexpr (declared_count<T> != 0) {
    return declared_count<T>;
  } else if constexpr (is_initialised_by<T>(std::make_index_sequence<most>())) {
    return most;
  } else {
    return count<T, most - 1>();
  }
}

/// References to the members of `value`.
template <class T>
auto members(T& value) {
  constexpr std::size_t n = count<std::remove_const_t<T>>();
  static_assert(n >= 2 && n <= 12, "add a case for this number of members");
  if constexpr (n == 2) {
    auto& [a, b] = value;
    return std::tie(a, b);
  } else if constexpr (n == 3) {
    auto& [a, b, c] = value;
    return std::tie(a, b, c);
  } else if constexpr (n == 4) {
    auto& [a, b, c, d] = value;
    return std::tie(a, b, c, d);
  } else if constexpr (n == 5) {
    auto& [a, b, c, d, e] = value;
    return std::tie(a, b, c, d, e);
  } else if constexpr (n == 6) {
    auto& [a, b, c, d, e, f] = value;
    return std::tie(a, b, c, d, e, f);
  } else if constexpr (n == 7) {
    auto& [a, b, c, d, e, f, g] = value;
    return std::tie(a, b, c, d, e, f, g);
  } else if constexpr (n == 8) {
    auto& [a, b, c, d, e, f, g, h] = value;
    return std::tie(a, b, c, d, e, f, g, h);
  } else if constexpr (n == 9) {
    auto& [a, b, c, d, e, f, g, h, i] = value;
    return std::tie(a, b, c, d, e, f, g, h, i);
  } else if constexpr (n == 10) {
    auto& [a, b, c, d, e, f, g, h, i, j] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j);
  } else if constexpr (n == 11) {
    auto& [a, b, c, d, e, f, g, h, i, j, k] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k);
  } else {
    auto& [a, b, c, d, e, f, g, h, i, j, k, l] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k, l);
  }
}

template <class T>
concept Number =
    (!std::is_class_v<T> && !std::is_pointer_v<T>) || std::is_same_v<T, std::complex<double>>;

template <class T>
concept List =
    std::is_same_v<T, std::string> || std::is_same_v<T, std::vector<typename T::value_type>>;

template <class T>
concept Optional = std::is_same_v<T, std::optional<typename T::value_type>>;

/// Equal values give equal bytes: the padding between members is left out.
template <class T>
void write(Bytes& out, const T& value) {
  if constexpr (Number<T>) {
    append_raw(out, &value);
  } else if constexpr (Optional<T>) {
    write(out, value.has_value());
    if (value) write(out, *value);
  } else if constexpr (!List<T>) {
    std::apply([&](const auto&... member) { (write(out, member), ...); }, members(value));
  } else if constexpr (Number<typename T::value_type>) {
    write(out, value.size());
    append_raw(out, value.data(), value.size());
  } else {
    write(out, value.size());
    for (const auto& entry : value) write(out, entry);
  }
}

template <class T>
void read(ByteReader& in, T& value) {
  if constexpr (Number<T>) {
    in(value);
  } else if constexpr (Optional<T>) {
    value.reset();
    if (in.next<bool>()) read(in, value.emplace(typename T::value_type{}));
  } else if constexpr (List<T>) {
    value.resize(in.next_length());
    for (auto& entry : value) read(in, entry);
  } else {
    std::apply([&](auto&... member) { (read(in, member), ...); }, members(value));
  }
}

}  // namespace ddesem::member_bytes
