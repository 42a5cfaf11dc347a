#include "ddesem/detail/polynomial/mesh.hpp"

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/detail/support/pack.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// Beyond this many periods a time has no fraction worth the name.
constexpr double farthest_time = 1e9;
// Up to so many intervals, comparing a pack of times with all breakpoints beats a search.
constexpr int most_compared_intervals = 24;

using Ints2 [[gnu::vector_size(8)]] = int;
using Ints4 [[gnu::vector_size(16)]] = int;
using Ints8 [[gnu::vector_size(32)]] = int;
template <class Pack>
using IntPack = std::conditional_t<lanes_of<Pack> == 2, Ints2,
                                   std::conditional_t<lanes_of<Pack> == 4, Ints4, Ints8>>;

// `locate` for at least a pack of times, without a branch that depends on them.
void locate_by_comparing(const Mesh& mesh, std::size_t count, const double* times, int* interval,
                         double* local, int* turn) {
  with_packs<double>([=, t = mesh.breakpoints.data(),
                      intervals = mesh.intervals]<class Pack>(Pack) {
    constexpr std::size_t lanes = lanes_of<Pack>;
    const Pack zero = {};
    for (std::size_t next = 0; next < count; next += lanes) {
      const std::size_t i = std::min(next, count - lanes);
      const Pack given = load_pack<Pack>(times + i);
      const Pack size = given < 0 ? -given : given;
      const Pack time = size < farthest_time ? given : zero;
      const Pack cut = __builtin_convertvector(__builtin_convertvector(time, IntPack<Pack>), Pack);
      const Pack periods = cut > time ? cut - 1 : cut;
      const Pack phase = size < farthest_time ? time - periods : zero + NAN;
      Pack index = zero;
      Pack start = zero + t[0];
      Pack end = zero + t[1];
      for (int j = 1; j < intervals; ++j) {
        const Pack breakpoint = zero + t[j];
        index = phase >= breakpoint ? index + 1 : index;
        start = phase >= breakpoint ? breakpoint : start;
        end = phase >= breakpoint ? zero + t[j + 1] : end;
      }
      store_pack(local + i, (phase - start) / (end - start));
      store_pack(interval + i, __builtin_convertvector(index, IntPack<Pack>));
      if (turn != nullptr) store_pack(turn + i, __builtin_convertvector(periods, IntPack<Pack>));
    }
  });
}

// Replaces phases in [0, 1] by their places in intervals. Neighbouring ones mostly share an
// interval, or lie in the next.
template <class Real>
void locate_phases(const std::vector<double>& breakpoints, std::size_t count, int* interval,
                   Real* local) {
  vectorised_for<Real>([=, t = breakpoints.data(), last = std::ssize(breakpoints) - 2] {
    constexpr std::size_t run = 16;
    const std::size_t size = count;
    int j = 0;
    for (std::size_t i = 0; i < size;) {
      const Real start = t[j];
      const Real end = t[j + 1];
      Real* phases = local + i;
      int* intervals = interval + i;
      std::int64_t inside = 0;
      if (i + run <= size && phases[run - 1] < end) {
#pragma omp simd reduction(+ : inside)
        for (std::size_t l = 0; l < run; ++l) {
          inside += static_cast<int>(phases[l] >= start) & static_cast<int>(phases[l] < end);
        }
      }
      if (inside == run) {
#pragma omp simd
        for (std::size_t l = 0; l < run; ++l) phases[l] = (phases[l] - start) / (end - start);
        std::fill_n(intervals, run, j);
        i += run;
        continue;
      }
      for (const std::size_t stop = std::min(i + run, size); i < stop; ++i) {
        const Real phase = local[i];
        if (phase >= t[j + 1] && j < last) ++j;
        if (phase < t[j] || phase > t[j + 1]) {
          j = static_cast<int>(std::upper_bound(t + 1, t + last + 1, phase) - t) - 1;
        }
        interval[i] = j;
        local[i] = (phase - t[j]) / (Real(t[j + 1]) - t[j]);
      }
    }
  });
}

}  // namespace

Mesh Mesh::with_breakpoints(std::vector<double> breakpoints, int degree) {
  const int intervals = static_cast<int>(breakpoints.size()) - 1;
  return {intervals, degree, std::move(breakpoints)};
}

template <class Real>
std::vector<Real> Mesh::times() const {
  const std::vector<Real>& x = representation_points<Real>(degree);
  std::vector<Real> t(points() + 1, Real(1));
  for (int i = 0; i < intervals; ++i) {
    const Real start = breakpoint<Real>(i);
    const Real h = width<Real>(i);
    for (int j = 0; j < degree; ++j) t[static_cast<std::size_t>(i) * degree + j] = start + h * x[j];
  }
  return t;
}

Mesh Mesh::similar(int count, int new_degree) const {
  if (is_uniform()) return uniform(count, new_degree);
  std::vector<double> t(count + 1, 1.0);
  for (int i = 0; i < count; ++i) {
    const double place = static_cast<double>(i) * intervals / count;
    const int j = static_cast<int>(place);
    t[i] = breakpoint(j) + (place - j) * width(j);
  }
  return with_breakpoints(std::move(t), new_degree);
}

Mesh Mesh::doubled() const {
  if (is_uniform()) return uniform(2 * intervals, degree);
  std::vector<double> twice;
  for (const double t : breakpoints) twice.push_back(t / 2);
  for (int i = 1; i <= intervals; ++i) twice.push_back((1 + breakpoints[i]) / 2);
  return with_breakpoints(std::move(twice), degree);
}

template <class Real>
void locate(const Mesh& mesh, std::size_t count, const Real* times, int* interval, Real* local,
            int* turn) {
  if constexpr (std::is_same_v<Real, double>) {
    if (!mesh.is_uniform() && mesh.intervals <= most_compared_intervals &&
        count >= lanes_of<Pack8>) {
      return locate_by_comparing(mesh, count, times, interval, local, turn);
    }
  }
  const int last = mesh.intervals - 1;
  const bool uniform = mesh.is_uniform();
  vectorised_for<Real>([=] {
    const Real stretch = uniform ? last + 1 : 1;
    const Real highest = uniform ? last : 0;
    const Real* in = times;
    int* intervals = interval;
    Real* locals = local;
    const std::size_t size = count;
    for (std::size_t i = 0; i < size; ++i) {
      const Real time = math::abs(in[i]) < farthest_time ? in[i] : Real(NAN);
      const Real scaled = (time - math::floor(time)) * stretch;
      const Real start = math::floor(scaled);
      const Real kept = start <= highest ? start : highest;
      intervals[i] = static_cast<int>(kept);
      locals[i] = scaled - kept;
    }
    int* turns = turn;
    for (std::size_t i = 0; i < (turns != nullptr ? size : 0); ++i) {
      turns[i] = static_cast<int>(math::abs(in[i]) < farthest_time ? math::floor(in[i]) : Real(0));
    }
  });
  if (!uniform) locate_phases(mesh.breakpoints, count, interval, local);
}

template std::vector<double> Mesh::times() const;
template std::vector<Quad> Mesh::times() const;
template void locate(const Mesh&, std::size_t, const double*, int*, double*, int*);
template void locate(const Mesh&, std::size_t, const Quad*, int*, Quad*, int*);

}  // namespace ddesem
