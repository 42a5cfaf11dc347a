// The path as a model sees it while the stages of the last step are iterated. Present values need
// no interpolation, and those from before the step are interpolated only once.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "radau_tables.hpp"

namespace ddesem::radau {

/// A history that leaves all but its look-ups to a path.
class PathView : public History<double> {
 public:
  explicit PathView(const Trajectory& path) : path_(&path) {}

  void append_cuts(double from, double to, std::vector<double>& cuts) const override {
    path_->append_cuts(from, to, cuts);
  }
  int degree() const override { return path_->degree(); }
  double time_scale() const override { return path_->time_scale(); }

 protected:
  const Trajectory& path() const { return *path_; }

 private:
  const Trajectory* path_;
};

class StageHistory final : public PathView {
 public:
  /// Component k is `first[k] + changes[k][i]` at stage i. The arrays must outlive this object, and
  /// the last step of the path must agree with them at each evaluation.
  StageHistory(const Trajectory& path, std::span<const double> first,
               std::span<const Lanes> changes)
      : PathView(path), first_(first), changes_(changes) {}

  void begin_step(double start, double end);

  /// The times of the stages, to be passed to one evaluation of the model.
  std::span<const double> begin_evaluation() {
    calls_ = 0;
    return times_;
  }

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override;

 private:
  using Stages = std::array<double, stages>;

  struct Answer {
    bool valid = false;
    Stages times{};
    std::vector<int> components;
    std::vector<Stages> values;
  };

  std::span<const double> first_;
  std::span<const Lanes> changes_;
  double start_ = 0;
  Stages times_{};
  mutable std::vector<Answer> answers_;  // To the look-ups of one delay, in the order of the calls
  mutable std::size_t calls_ = 0;
};

}  // namespace ddesem::radau
