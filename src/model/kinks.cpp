#include "kinks.hpp"

#include <algorithm>
#include <array>

namespace ddesem::tape {
namespace {

template <class Real>
class KinkFinder {
 public:
  KinkFinder(Integrand<Real>& integrand, int which, std::vector<Real>& kinks)
      : integrand_(integrand), which_(which), kinks_(kinks) {}

  void scan(std::span<const Real> s, std::span<const Real> g) {
    for (std::size_t i = 1; i < s.size(); ++i) {
      if (differ(g[i - 1], g[i])) {
        locate(s[i - 1], s[i]);
      } else if (i + 1 < s.size() && may_dip_to_zero(&s[i - 1], &g[i - 1])) {
        follow_dip(s[i - 1], s[i + 1]);
      }
    }
  }

 private:
  static constexpr int points = 8;
  static constexpr int max_zooms = sizeof(Real) == sizeof(double) ? 20 : 42;

  static bool differ(Real a, Real b) { return (a > 0 && b <= 0) || (a <= 0 && b > 0); }

  /// If |g| is convex around three points, its secants bound it from below.
  static bool may_dip_to_zero(const Real* s, const Real* g) {
    const Real middle = math::abs(g[1]);
    const Real left = math::abs(g[0]) - middle;
    const Real right = math::abs(g[2]) - middle;
    if (differ(g[1], g[2]) || !(left > 0 && right >= 0)) return false;
    const Real ratio = (s[2] - s[1]) / (s[1] - s[0]);
    return middle <= std::max(left * ratio, right / ratio);
  }

  void zoom(Real low, Real high) {
    for (int i = 0; i + 1 < points; ++i) s_[i] = low + (high - low) * i / (points - 1);
    s_.back() = high;
    integrand_.sample_switch(which_, s_, g_);
  }

  /// The first point of the last zoom that is on the other side, or `points`.
  int first_change() const {
    return std::ranges::find_if(g_, [&](Real g) { return differ(g_[0], g); }) - g_.begin();
  }

  void locate(Real low, Real high) {
    for (int k = 0; k < max_zooms && high - low > math::epsilon<Real> * math::abs(low); ++k) {
      zoom(low, high);
      const int i = first_change();
      if (i == points) break;
      low = s_[i - 1];
      high = s_[i];
    }
    kinks_.push_back(low + (high - low) / 2);
  }

  void follow_dip(Real low, Real high) {
    for (int k = 0; k < max_zooms; ++k) {
      zoom(low, high);
      if (const int change = first_change(); change < points) {
        const Real inside = s_[change];
        locate(low, inside);
        return locate(inside, high);
      }
      const auto lowest = std::ranges::min_element(g_, {}, [](Real g) { return math::abs(g); });
      const int i = std::clamp<int>(lowest - g_.begin(), 1, points - 2);
      low = s_[i - 1];
      high = s_[i + 1];
      if (lowest - g_.begin() == i && !may_dip_to_zero(&s_[i - 1], &g_[i - 1])) return;
    }
  }

  Integrand<Real>& integrand_;
  int which_;
  std::vector<Real>& kinks_;
  std::array<Real, points> s_{}, g_{};
};

}  // namespace

template <class Real>
void append_kinks(Integrand<Real>& integrand, int which, std::span<const Real> s,
                  std::span<const Real> values, std::vector<Real>& kinks) {
  KinkFinder<Real>(integrand, which, kinks).scan(s, values);
}

template void append_kinks(Integrand<double>&, int, std::span<const double>,
                           std::span<const double>, std::vector<double>&);
template void append_kinks(Integrand<Quad>&, int, std::span<const Quad>, std::span<const Quad>,
                           std::vector<Quad>&);

}  // namespace ddesem::tape
