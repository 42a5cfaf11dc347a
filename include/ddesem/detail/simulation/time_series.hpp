// The solution of an initial value problem at given times.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/simulation/simulation.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct TimeSeries {
  enum class Status { complete, unbounded, failed };

  Status status = Status::complete;
  std::vector<double> values = {};  ///< times x n, row by row; NaN from where it stopped.
  std::string message = {};         ///< When and why it stopped; empty if it is complete.
};

/// Integrates from t = 0. `times` ascend and may start late; those <= 0 give the history. They do
/// not affect the steps. `tolerance` bounds the error of each step, relative to each variable's
/// size. `poll` is called before each step, and whatever it throws is the caller's.
TimeSeries time_series(const Model& model, std::span<const double> parameters,
                       const InitialHistory& history, std::span<const double> times,
                       double tolerance, const std::function<void()>& poll = {});

}  // namespace ddesem
