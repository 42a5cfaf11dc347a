#include "ddesem/detail/polynomial/series.hpp"

#include <array>

#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// A pack of points in one interval: the coefficients there, and the index of its first point.
template <class Real>
struct SeriesPack {
  const Real* coefficients = nullptr;
  std::size_t first = 0;
};

// Clenshaw's recurrence at `together` packs of points, which hides the latency of its steps. Pack p
// is `pack(p)`, and they are written in turn.
template <class Pack, int together, class Real, class Packs>
void clenshaw(const Packs& pack, int degree, const Real* local, Real* out) {
  Pack twice[together];
  Pack b1[together] = {};
  Pack b2[together] = {};
  for (int p = 0; p < together; ++p) twice[p] = 4 * load_pack<Pack>(local + pack(p).first) - 2;
  int k = degree;
  if (k % 2 == 1) {
    for (int p = 0; p < together; ++p) b1[p] += pack(p).coefficients[k];
    --k;
  }
  for (; k > 0; k -= 2) {
    for (int p = 0; p < together; ++p) {
      b2[p] = twice[p] * b1[p] + (pack(p).coefficients[k] - b2[p]);
      b1[p] = twice[p] * b2[p] + (pack(p).coefficients[k - 1] - b1[p]);
    }
  }
  for (int p = 0; p < together; ++p) {
    store_pack(out + pack(p).first,
               pack(p).coefficients[0] + (twice[p] * Real(0.5) * b1[p] - b2[p]));
  }
}

template <class Real>
Real sum_at_point(const Real* coefficients, int degree, Real local) {
  Real result = 0;
  clenshaw<Real, 1>(
      [=](int) {
        return SeriesPack<Real>{coefficients, 0};
      },
      degree, &local, &result);
  return result;
}

// Whether the first `length` of `count` points share an interval.
template <std::size_t length>
bool is_one_run(const int* interval, std::size_t count) {
  if (length > count || interval[length - 1] != interval[0]) return false;
  int differs = 0;
#pragma omp simd reduction(| : differs)
  for (std::size_t i = 0; i < length; ++i) differs |= interval[i] ^ interval[0];
  return differs == 0;
}

// How many of the first `count` points, and at most `most`, lie in the interval of the first.
template <std::size_t most>
std::size_t run_length(const int* interval, std::size_t count) {
  if (is_one_run<most>(interval, count)) return most;
  std::size_t length = 1;
  while (length < std::min(count, most) && interval[length] == interval[0]) ++length;
  return length;
}

// Works through runs of points in one interval. A run's last pack spills into the next run, so the
// results pass through a buffer with room for that.
template <class Real>
void sum_series(const Real* coefficients, std::size_t width, int degree, const Places<Real>& places,
                Real* out) {
  with_packs<Real>([=, &places]<class Pack>(Pack) {
    constexpr std::size_t lanes = lanes_of<Pack>;
    // The packs that are summed together, from several intervals and from one. Each takes three
    // registers, of which only the widest instruction set has 32.
    constexpr int mixed = lanes == 1 ? 1 : 4;
    constexpr int wide = lanes == lanes_of<Pack8> ? 8 : mixed;
    constexpr std::size_t chunk = 512;
    std::array<Real, chunk + pack_slack> results;
    for (std::size_t first = 0; first < places.count; first += chunk) {
      const std::size_t count = std::min(chunk, places.count - first);
      const int* interval = places.interval.data() + first;
      const Real* local = places.local.data() + first;
      for (std::size_t i = 0; i < count;) {
        if (is_one_run<wide * lanes>(interval + i, count - i)) {
          const auto pack = [i, own = coefficients + interval[i] * width](int p) {
            return SeriesPack<Real>{own, i + p * lanes};
          };
          clenshaw<Pack, wide>(pack, degree, local, results.data());
          i += wide * lanes;
          continue;
        }
        std::array<SeriesPack<Real>, mixed> packs;
        for (int p = 0; p < mixed; ++p) {
          // After the last point, the last pack is repeated.
          packs[p] = i < count ? SeriesPack<Real>{coefficients + interval[i] * width, i}
                               : packs[std::max(p - 1, 0)];
          if (i < count) i += run_length<lanes>(interval + i, count - i);
        }
        clenshaw<Pack, mixed>([&](int p) { return packs[p]; }, degree, local, results.data());
      }
      std::copy_n(results.data(), count, out + first);
    }
  });
}

}  // namespace

template <class Real>
void Series<Real>::assign(const BasicProfile<Real>& profile) {
  mesh_ = profile.mesh;
  const int m = mesh_.degree;
  gain_.resize(profile.components);
  values_.resize(offset(profile.components, 0) + pack_slack);
  slopes_.resize(values_.size());
  const SmallMatrix<Real>& to_values = chebyshev_matrix<Real>(m);
  const SmallMatrix<Real>& to_slopes = chebyshev_slope_matrix<Real>(m);

  // Each interval's first value is taken out, so that rounding scales with the change across it.
  const int tile = std::min(mesh_.intervals, std::max(5, 1000 / m));
  Buffer<Real> changes(tile * width());
  for (int k = 0; k < profile.components; ++k) {
    const std::span<const Real> y = profile.component(k);
    gain_[k] = math::isfinite(y.front()) ? y.back() - y.front() : Real(0);
    for (int first = 0; first < mesh_.intervals; first += tile) {
      const std::size_t count = std::min(tile, mesh_.intervals - first);
      const Real* from = y.data() + static_cast<std::size_t>(first) * m;
      Real* values = values_.data() + offset(k, first);
      Real* slopes = slopes_.data() + offset(k, first);
      for (std::size_t j = 0; j < count; ++j) {
        for (int a = 0; a <= m; ++a) changes[j * width() + a] = from[j * m + a] - from[j * m];
      }
      to_values.apply(changes.data(), width(), values, count);
      to_slopes.apply(changes.data(), width(), slopes, count);
      for (std::size_t j = 0; j < count; ++j) {
        values[j * width()] += from[j * m];
        const Real stretch = mesh_.is_uniform()
                                 ? Real(mesh_.intervals)
                                 : 1 / mesh_.width<Real>(first + static_cast<int>(j));
        for (int a = 0; a < m; ++a) slopes[j * width() + a] *= stretch;
      }
    }
  }
}

template <class Real>
void Series<Real>::values(int component, const Places<Real>& places, Real* out) const {
  sum_series(values_.data() + offset(component, 0), width(), mesh_.degree, places, out);
  if (gain_[component] == 0) return;
  for (std::size_t i = 0; i < places.count; ++i) out[i] += places.turn[i] * gain_[component];
}

template <class Real>
void Series<Real>::slopes(int component, const Places<Real>& places, Real* out) const {
  sum_series(slopes_.data() + offset(component, 0), width(), mesh_.degree - 1, places, out);
}

template <class Real>
Real Series<Real>::value(int component, int interval, Real local) const {
  return sum_at_point(values_.data() + offset(component, interval), mesh_.degree, local);
}

template <class Real>
Real Series<Real>::slope(int component, int interval, Real local) const {
  return sum_at_point(slopes_.data() + offset(component, interval), mesh_.degree - 1, local);
}

template <class Real>
Real Series<Real>::value(int component, Real time) const {
  int interval = 0;
  int turn = 0;
  Real local = 0;
  locate(mesh_, 1, &time, &interval, &local, &turn);
  return value(component, interval, local) + turn * gain_[component];
}

template <class Real>
Real Series<Real>::slope(int component, Real time) const {
  int interval = 0;
  Real local = 0;
  locate(mesh_, 1, &time, &interval, &local, nullptr);
  return slope(component, interval, local);
}

Profile resample(const Series<double>& series, const Mesh& mesh, double shift, int repeats) {
  constexpr std::size_t chunk = 2048;
  Profile profile(mesh, series.components());
  std::vector<double> times = mesh.times();
  for (double& t : times) t = repeats * t + shift;
  Places<double> places;
  for (std::size_t first = 0; first < mesh.points(); first += chunk) {
    places.assign(series.mesh(),
                  std::span(times).subspan(first, std::min(chunk, mesh.points() - first)));
    for (int k = 0; k < profile.components; ++k) {
      series.values(k, places, profile.component(k).data() + first);
    }
  }
  for (int k = 0; k < profile.components; ++k) {
    profile.component(k).back() = profile.component(k).front();
  }
  return profile;
}

template class Series<double>;
template class Series<Quad>;

}  // namespace ddesem
