// The mesh 0 = t_0 < ... < t_L = 1 and the degree m of the polynomials on it.
#pragma once

#include <cstddef>
#include <vector>

namespace ddesem {

struct Mesh {
  int intervals = 1;
  int degree = 1;
  std::vector<double> breakpoints;  ///< t_0 ... t_L, or empty for a uniform mesh.

  static Mesh uniform(int intervals, int degree) { return {intervals, degree, {}}; }
  static Mesh with_breakpoints(std::vector<double> breakpoints, int degree);

  bool is_uniform() const { return breakpoints.empty(); }

  /// L m: the representation points of one period, t = 1 not counted.
  std::size_t points() const { return static_cast<std::size_t>(intervals) * degree; }

  template <class Real = double>
  Real breakpoint(int i) const {
    return is_uniform() ? Real(i) / intervals : Real(breakpoints[i]);
  }

  template <class Real = double>
  Real width(int i) const {
    return is_uniform() ? Real(1) / intervals : Real(breakpoints[i + 1]) - breakpoints[i];
  }

  /// The times of all L m + 1 representation points, from 0 to 1.
  template <class Real = double>
  std::vector<Real> times() const;

  /// `count` intervals of another degree, dense where these are.
  Mesh similar(int count, int new_degree) const;

  /// This mesh twice over, for an orbit of twice the period.
  Mesh doubled() const;

  bool operator==(const Mesh&) const = default;
};

/// Places `count` times, counted in periods and of any size, on the mesh: time = turn + t_i +
/// local * width(i) with i = interval and local in [0, 1]. `turn` may be null. A time that is not
/// finite gets the last interval or the first, and a local coordinate of NaN.
template <class Real>
void locate(const Mesh& mesh, std::size_t count, const Real* times, int* interval, Real* local,
            int* turn);

}  // namespace ddesem
