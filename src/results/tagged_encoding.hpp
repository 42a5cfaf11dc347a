// Structs as bytes that name their fields, so that a struct can gain a member and still be read.
//
// A list of structs is written field by field: the name, then the length and the bytes of that
// field's values in the whole list. An empty name ends the fields. So each name is stored once,
// however long the list is. A reader skips the fields that it does not know, and leaves those that
// the bytes lack at their default values.
#pragma once

#include <complex>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem::tagged {

/// The name is part of saved files. A member whose type or meaning changes needs a new one.
template <class Record, class Member>
struct Field {
  constexpr Field(std::string_view tag, Member Record::*pointer) : name(tag), member(pointer) {}

  std::string_view name;
  Member Record::*member;
};

/// To be specialised for each struct that is saved, as a tuple with a Field for each member.
template <class Record>
inline constexpr std::nullptr_t fields = nullptr;

template <class T>
concept Record = !std::is_null_pointer_v<decltype(fields<T>)>;

/// What is stored as a ByteWriter stores it.
template <class T>
concept Plain = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::is_same_v<T, std::string> ||
    std::is_same_v<T, std::complex<double>> || std::is_same_v<T, std::vector<double>>;

template <class T>
concept List = std::is_same_v<T, std::vector<typename T::value_type>>;

template <class T>
concept Optional = std::is_same_v<T, std::optional<typename T::value_type>>;

struct AnyMember {
  template <class T>
  operator T&() const&&;
};

template <class T, std::size_t... index>
constexpr bool takes_initialisers(std::index_sequence<index...> /*count*/) {
  return requires {
    T{(void(index), AnyMember())...};
  };
}

/// Calls `use(field)` for each field. It does not compile if an aggregate has a member without one.
template <class T, class Use>
void for_each_field(const Use& use) {
  static_assert(Record<T>, "this type cannot be saved until `fields` lists its members");
  constexpr std::size_t count = std::tuple_size_v<decltype(fields<T>)>;
  static_assert(
      !std::is_aggregate_v<T> || (takes_initialisers<T>(std::make_index_sequence<count>()) &&
                                  !takes_initialisers<T>(std::make_index_sequence<count + 1>())),
      "a member of this struct would not be saved; add it to `fields`");
  std::apply([&](const auto&... field) { (use(field), ...); }, fields<T>);
}

template <class T, class Pointer>
auto members_of(const std::vector<T*>& records, Pointer member) {
  std::vector<decltype(&(records[0]->*member))> members;
  members.reserve(records.size());
  for (T* record : records) members.push_back(&(record->*member));
  return members;
}

/// What these lists or optionals hold, one after another.
template <class T>
auto contents_of(const std::vector<T*>& holders) {
  using Entry = typename T::value_type;
  std::vector<std::conditional_t<std::is_const_v<T>, const Entry, Entry>*> entries;
  for (T* holder : holders) {
    if constexpr (List<std::remove_const_t<T>>) {
      for (auto& entry : *holder) entries.push_back(&entry);
    } else if (holder->has_value()) {
      entries.push_back(&**holder);
    }
  }
  return entries;
}

template <class T>
void write(ByteWriter& writer, const std::vector<const T*>& values) {
  if (values.empty()) return;
  if constexpr (Plain<T>) {
    for (const T* value : values) writer(*value);
  } else if constexpr (List<T>) {
    for (const T* list : values) writer(list->size());
    write(writer, contents_of(values));
  } else if constexpr (Optional<T>) {
    for (const T* optional : values) writer(optional->has_value());
    write(writer, contents_of(values));
  } else {
    for_each_field<T>([&](const auto& field) {
      ByteWriter column;
      write(column, members_of(values, field.member));
      writer(std::string(field.name), column.take());
    });
    writer(std::string());
  }
}

/// Throws RunError if the bytes run out.
template <class T>
void read(ByteReader& reader, const std::vector<T*>& values) {
  if (values.empty()) return;
  if constexpr (Plain<T>) {
    for (T* value : values) reader(*value);
  } else if constexpr (List<T>) {
    for (T* list : values) list->resize(reader.next_length());
    read(reader, contents_of(values));
  } else if constexpr (Optional<T>) {
    for (T* optional : values) *optional = reader.next<bool>() ? T(std::in_place) : T();
    read(reader, contents_of(values));
  } else {
    for (auto name = reader.next<std::string>(); !name.empty(); reader(name)) {
      const auto bytes = reader.next<Bytes>();
      for_each_field<T>([&](const auto& field) {
        ByteReader column(bytes);
        if (field.name == name) read(column, members_of(values, field.member));
      });
    }
  }
}

/// Calls `use(record)` for `value` and for every struct inside it.
template <class T, class Use>
void for_each_record(T& value, const Use& use) {
  if constexpr (Record<T>) {
    use(value);
    for_each_field<T>([&](const auto& field) { for_each_record(value.*field.member, use); });
  } else if constexpr (!Plain<T>) {
    for (auto* entry : contents_of(std::vector{&value})) for_each_record(*entry, use);
  }
}

}  // namespace ddesem::tagged
