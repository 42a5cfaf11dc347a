#include "stage_history.hpp"

#include <algorithm>
#include <cstring>

namespace ddesem::radau {

void StageHistory::begin_step(double start, double end) {
  const std::vector<double>& points = radau_tables().points;
  start_ = start;
  for (int i = 0; i < stages; ++i) times_[i] = start + (end - start) * points[i];
  times_.back() = end;
  for (Answer& answer : answers_) answer.valid = false;
}

void StageHistory::look_up(std::span<const int> components, std::span<const double> times,
                           std::span<double* const> values, std::span<double* const> slopes) const {
  if (times.size() != stages || !slopes.empty()) {
    path().look_up(components, times, values, slopes);
    return;
  }
  if (times.data() == times_.data()) {
    for (std::size_t c = 0; c < components.size(); ++c) {
      const double first = first_[components[c]];
      const Lanes changes = changes_[components[c]];
      for (int i = 0; i < stages; ++i) values[c][i] = first + changes[i];
    }
    return;
  }
  if (calls_ == answers_.size()) answers_.emplace_back();
  Answer& answer = answers_[calls_++];
  const auto same = [](auto a, auto b) { return a == b; };  // Keeps so short a comparison inline.
  if (answer.valid && std::ranges::equal(times, answer.times) &&
      std::ranges::equal(components, answer.components, same)) {
    for (std::size_t c = 0; c < components.size(); ++c) {
      std::memcpy(values[c], answer.values[c].data(), sizeof(Stages));
    }
    return;
  }
  path().look_up(components, times, values, {});
  answer.valid = std::ranges::all_of(times, [&](double time) { return time <= start_; });
  if (!answer.valid) return;
  std::memcpy(answer.times.data(), times.data(), sizeof(Stages));
  answer.components.assign(components.begin(), components.end());
  answer.values.resize(components.size());
  for (std::size_t c = 0; c < components.size(); ++c) {
    std::memcpy(answer.values[c].data(), values[c], sizeof(Stages));
  }
}

}  // namespace ddesem::radau
