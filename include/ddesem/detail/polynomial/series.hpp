// A profile as a Chebyshev series on each interval: the form in which it is evaluated.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/polynomial/profile.hpp"
#include "ddesem/detail/support/pack.hpp"

namespace ddesem {

/// Times placed on a mesh; see `locate`.
template <class Real>
struct Places {
  std::size_t count = 0;
  Buffer<int> interval, turn;
  Buffer<Real> local;

  void resize(std::size_t size) {
    count = size;
    interval.resize(size);
    turn.resize(size);
    local.resize(size + pack_slack);
    std::fill(local.begin() + size, local.end(), Real(0));
  }

  void assign(const Mesh& mesh, std::span<const Real> times) {
    resize(times.size());
    locate(mesh, count, times.data(), interval.data(), local.data(), turn.data());
  }

  /// The points `nodes` of [0, 1] in each of `intervals` intervals from `first` on.
  void assign(int first, int intervals, std::span<const Real> nodes) {
    resize(intervals * nodes.size());
    std::fill(turn.begin(), turn.end(), 0);
    for (std::size_t j = 0, i = 0; j < intervals; ++j) {
      for (const Real x : nodes) {
        interval[i] = first + static_cast<int>(j);
        local[i++] = x;
      }
    }
  }

  /// The times within the first period, multiplied by `period`.
  void write_times(const Mesh& mesh, Real period, Real* times) const {
    Real start = 0;
    Real width = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (i == 0 || interval[i] != interval[i - 1]) {
        start = mesh.breakpoint<Real>(interval[i]);
        width = mesh.width<Real>(interval[i]);
      }
      times[i] = (start + width * local[i]) * period;
    }
  }
};

/// A component whose last value differs from its first gains that difference in every period, as
/// the antiderivative of a periodic function does.
template <class Real>
class Series {
 public:
  Series() = default;
  explicit Series(const BasicProfile<Real>& profile) { assign(profile); }
  void assign(const BasicProfile<Real>& profile);

  const Mesh& mesh() const { return mesh_; }
  int components() const { return static_cast<int>(gain_.size()); }

  /// The m + 1 coefficients of T_k(2 local - 1).
  std::span<const Real> coefficients(int component, int interval) const {
    return {values_.data() + offset(component, interval), width()};
  }

  void values(int component, const Places<Real>& places, Real* out) const;
  void slopes(int component, const Places<Real>& places, Real* out) const;

  Real value(int component, Real time) const;
  Real slope(int component, Real time) const;
  Real value(int component, int interval, Real local) const;
  Real slope(int component, int interval, Real local) const;

 private:
  std::size_t width() const { return mesh_.degree + 1; }
  std::size_t offset(int component, int interval) const {
    return (static_cast<std::size_t>(component) * mesh_.intervals + interval) * width();
  }

  Mesh mesh_;
  std::vector<Real> gain_;
  Buffer<Real> values_, slopes_;
};

/// The interpolant on `mesh` of t -> series(repeats * t + shift).
Profile resample(const Series<double>& series, const Mesh& mesh, double shift = 0, int repeats = 1);

}  // namespace ddesem
