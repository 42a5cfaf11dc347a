#include "ddesem/detail/accuracy/err.hpp"

#include <algorithm>
#include <array>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {
namespace {

constexpr std::size_t residual_tile = 1024;

// Samples the residual tile by tile, and keeps the maxima.
template <class Real>
class ResidualSampler {
 public:
  // Windows get a finer quadrature than the collocation equations had, so that its error shows.
  ResidualSampler(const Model& model, const BasicOrbit<Real>& orbit)
      : model_(model), orbit_(orbit), largest_(model.size()), largest_g_(model.size()) {
    const int m = orbit.profile.mesh.degree;
    functional_.assign(model, orbit, window_degree(m) + 4 + m / 4);
  }

  // Calls visit(component, residuals) for each component.
  template <class Visit>
  void sample(const Places<Real>& places, std::span<const Real> times, const Visit& visit) {
    const std::size_t count = places.count;
    g_.resize(count * model_.size());
    slopes_.resize(count);
    residuals_.resize(count);
    functional_.evaluate(times, Equations::all, g_);
    for (int k = 0; k < model_.size(); ++k) {
      if (model_.signature().algebraic[k]) {
        std::fill(slopes_.begin(), slopes_.end(), Real(0));
      } else {
        functional_.series().slopes(k, places, slopes_.data());
      }
      const Real* g = g_.data() + k * count;
      vectorised_for<Real>(
          [=, slopes = slopes_.data(), out = residuals_.data(), frequency = 1 / orbit_.period] {
            for (std::size_t i = 0; i < count; ++i) {
              out[i] = static_cast<double>(slopes[i] * frequency - g[i]);
            }
          });
      largest_[k] = std::max(largest_[k], max_norm(count, residuals_.data()));
      visit(k, residuals_.data());
      std::copy_n(g, count, residuals_.data());
      largest_g_[k] = std::max(largest_g_[k], max_norm(count, residuals_.data()));
    }
  }

  // Calls visit(first interval, intervals, component, residuals) for these points of each interval.
  template <class Visit>
  void sample_intervals(int first, int end, std::span<const Real> points, const Visit& visit) {
    const int tile = static_cast<int>(std::max<std::size_t>(1, residual_tile / points.size()));
    Places<Real> places;
    Buffer<Real> times;
    for (; first < end; first += tile) {
      const int intervals = std::min(tile, end - first);
      places.assign(first, intervals, points);
      times.resize(places.count);
      places.write_times(orbit_.profile.mesh, orbit_.period, times.data());
      sample(places, times, [&](int k, const double* r) { visit(first, intervals, k, r); });
    }
  }

  Residuals result(const Scales& scales, const Layout& layout) {
    std::array<double, 2> reach{-functional_.reach().shortest, functional_.reach().longest};
    layout.maximum(reach);
    layout.maximum(largest_);
    layout.maximum(largest_g_);
    Residuals residuals{largest_, {}, {-reach[0], reach[1]}, functional_.failure()};
    for (int k = 0; k < model_.size(); ++k) {
      double size = 0;
      for (const Real y : orbit_.profile.component(k)) {
        size = std::max(size, std::abs(static_cast<double>(y)));
      }
      const double reference = model_.signature().algebraic[k] ? size : largest_g_[k];
      const double terms = scales.terms[k] + scales.size[k] / scales.extra[0];
      const bool is_noise = size < 1e-12 * scales.value[k] ||
                            (!model_.signature().algebraic[k] && reference < 1e-9 * terms);
      residuals.reference.push_back(!is_noise ? reference : terms > 0 ? terms : 1);
    }
    return residuals;
  }

 private:
  const Model& model_;
  const BasicOrbit<Real>& orbit_;
  Functional<Real> functional_;
  std::vector<double> largest_, largest_g_;
  Buffer<Real> g_, slopes_;
  Buffer<double> residuals_;
};

}  // namespace

double Residuals::err() const {
  return max_norm(largest.size(), largest.data());
}

double Residuals::relative_err() const {
  std::vector<double> ratios(largest.size());
  for (std::size_t k = 0; k < ratios.size(); ++k) ratios[k] = largest[k] / reference[k];
  return max_norm(ratios.size(), ratios.data());
}

template <class Real>
Residuals measure_err(const Model& model, const BasicOrbit<Real>& orbit, const Scales& scales,
                      const Layout& layout) {
  const Mesh& mesh = orbit.profile.mesh;
  ResidualSampler<Real> sampler(model, orbit);
  const std::array<Real, 2> ends{0, 1};
  sampler.sample_intervals(layout.first_interval(), layout.first_interval() + layout.intervals(),
                           ends, [](int, int, int, const double*) {});

  // The last of the equidistant times, t = 1, is the end of an interval.
  const std::size_t steps = std::max<std::size_t>(10000, 4 * mesh.points());
  const std::size_t end = steps * (layout.rank() + 1) / layout.ranks();
  Places<Real> places;
  Buffer<Real> times;
  for (std::size_t first = steps * layout.rank() / layout.ranks(); first < end;
       first += residual_tile) {
    const int count = static_cast<int>(std::min(residual_tile, end - first));
    const auto write_multiples = [&](Real step) {
      vectorised_for<Real>([=, out = times.data(), start = static_cast<Real>(first)] {
        for (int i = 0; i < count; ++i) out[i] = (start + i) * step;
      });
    };
    times.resize(count);
    write_multiples(1 / static_cast<Real>(steps));
    places.assign(mesh, times);
    write_multiples(orbit.period / static_cast<Real>(steps));
    sampler.sample(places, times, [](int, const double*) {});
  }
  return sampler.result(scales, layout);
}

std::vector<double> IntervalResiduals::in_units(const std::vector<double>& units) const {
  std::vector<double> result(entries.size() / units.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    double& largest = result[i % result.size()];
    largest = std::max(largest, entries[i] / units[i / result.size()]);
  }
  return result;
}

template <class Real>
IntervalResiduals measure_intervals(const Model& model, const BasicOrbit<Real>& orbit,
                                    const Scales& scales) {
  const Mesh& mesh = orbit.profile.mesh;
  const std::vector<Real>& points = representation_points<Real>(mesh.degree + 1);
  ResidualSampler<Real> sampler(model, orbit);
  std::vector<double> entries(static_cast<std::size_t>(mesh.intervals) * model.size());
  sampler.sample_intervals(
      0, mesh.intervals, points, [&](int first, int intervals, std::size_t k, const double* r) {
        for (int j = 0; j < intervals; ++j) {
          entries[k * mesh.intervals + first + j] = max_norm(points.size(), r + j * points.size());
        }
      });
  return {sampler.result(scales, Layout(MPI_COMM_SELF, mesh, model.size(), 0)), std::move(entries)};
}

template Residuals measure_err(const Model&, const Orbit&, const Scales&, const Layout&);
template Residuals measure_err(const Model&, const BasicOrbit<Quad>&, const Scales&, const Layout&);
template IntervalResiduals measure_intervals(const Model&, const Orbit&, const Scales&);
template IntervalResiduals measure_intervals(const Model&, const BasicOrbit<Quad>&, const Scales&);

}  // namespace ddesem
