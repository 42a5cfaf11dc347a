#include "ddesem/detail/results/whole_messages.hpp"

#include <algorithm>
#include <vector>

#include "column_writer.hpp"
#include "ddesem/detail/results/summary.hpp"

namespace ddesem {

void WholeMessages::create(hid_t file, const Study& study) {
  // Far more than the kinds of message that the program has.
  constexpr std::size_t rows = 256;
  if (message_bytes(study) >= whole_message_bytes) return;
  const ColumnShape numbers{
      "messages/case", "first case with such a message", {EntryType::Kind::integer, 8}};
  const ColumnShape texts{
      "messages/text", "its whole message", {EntryType::Kind::text, whole_message_bytes}};
  create_column(file, numbers, rows).write(0, rows, std::vector<std::int64_t>(rows, -1).data());
  create_column(file, texts, rows).write(0, rows, Bytes(rows * texts.row_bytes(), '\0').data());
}

WholeMessages::WholeMessages(hid_t file)
    : column_bytes_(hdf5::Dataset(file, "cases/message").row_bytes()) {
  if (!hdf5::exists(file, "messages")) return;
  numbers_ = hdf5::Dataset(file, "messages/case");
  texts_ = hdf5::Dataset(file, "messages/text");
  const std::vector<std::int64_t> numbers = numbers_.read_integers(0, numbers_.rows());
  for (std::size_t row = 0; row < numbers.size() && numbers[row] >= 0; ++row) {
    Bytes text(texts_.row_bytes(), '\0');
    texts_.read(row, 1, text.data());
    add(numbers[row], text.substr(0, text.find('\0')));
  }
  has_changed_ = false;
}

void WholeMessages::add(std::int64_t number, const std::string& message) {
  if (message.size() <= column_bytes_ || numbers_.rows() == 0) return;
  const Example example{number, shortened(message, texts_.row_bytes())};
  const auto [kept, is_new] = by_kind_.try_emplace(without_numbers(example.message), example);
  if (!is_new && kept->second.number < number) return;
  kept->second = example;
  has_changed_ = true;
  // Dropping the latest case makes what is kept independent of the order of the calls.
  if (by_kind_.size() <= numbers_.rows()) return;
  by_kind_.erase(
      std::ranges::max_element(by_kind_, {}, [](const auto& kind) { return kind.second.number; }));
}

std::string WholeMessages::completed(std::int64_t number, const std::string& stored) const {
  if (!stored.ends_with("...")) return stored;
  const std::string beginning = without_numbers(stored.substr(0, stored.size() - 3));
  const Example* best = nullptr;
  for (auto kind = by_kind_.lower_bound(beginning);
       kind != by_kind_.end() && kind->first.starts_with(beginning); ++kind) {
    const Example& example = kind->second;
    // A job that was killed may have saved the case's row and this group at different moments.
    const bool fits =
        example.number < number ||
        (example.number == number && shortened(example.message, column_bytes_) == stored);
    if (fits && (best == nullptr || example.number > best->number)) best = &example;
  }
  return best != nullptr ? best->message : stored;
}

void WholeMessages::save() {
  if (!has_changed_) return;
  std::map<std::int64_t, std::string> by_number;
  for (const auto& [kind, example] : by_kind_) by_number[example.number] = example.message;
  std::vector<std::int64_t> numbers;
  Bytes texts;
  for (const auto& [number, message] : by_number) {
    numbers.push_back(number);
    append_text(texts, message, texts_.row_bytes());
  }
  numbers.resize(numbers_.rows(), -1);
  texts.resize(numbers.size() * texts_.row_bytes());
  texts_.write(0, numbers.size(), texts.data());
  numbers_.write(0, numbers.size(), numbers.data());
  has_changed_ = false;
}

}  // namespace ddesem
