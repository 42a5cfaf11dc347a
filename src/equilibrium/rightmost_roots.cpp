#include "ddesem/detail/equilibrium/rightmost_roots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "linear_terms.hpp"
#include "root_search.hpp"

namespace ddesem {
namespace {

// Real parts that differ by less than this share of the modulus are equal but for rounding.
constexpr double tied_real_parts = 1e-14;

// Rounding can make a delay of 0 slightly negative.
void prepare_terms(std::vector<LinearTerm>& terms, const std::vector<bool>& algebraic) {
  if (std::ranges::any_of(terms, [](const LinearTerm& t) { return t.delay < 0; })) {
    for (LinearTerm& t : terms) t.delay = std::max(t.delay, 0.0);
    merge_terms(terms);
  }
  isolate_algebraic(terms, algebraic);
}

// Of roots with the same real part the slowest comes first, whatever the rounding.
void sort_from_right(std::vector<Complex>& roots) {
  std::ranges::sort(roots, std::greater(), [](Complex z) { return z.real(); });
  for (auto first = roots.begin(); first != roots.end();) {
    const double real = first->real();
    auto last = first;
    for (; last != roots.end() && real - last->real() <= tied_real_parts * std::abs(*last);
         ++last) {
      last->real(real);
    }
    std::ranges::sort(first, last, {}, [](Complex z) { return z.imag(); });
    first = last;
  }
}

void add_doubt(std::string& doubts, const std::string& doubt) {
  doubts += (doubts.empty() ? "" : "; ") + doubt;
}

RightmostRoots join_parts(const std::vector<FoundRoots>& parts, int count) {
  RightmostRoots result;
  const FoundRoots& shortest = *std::ranges::max_element(parts, {}, &FoundRoots::clear);
  std::vector<Complex> upper;
  for (const FoundRoots& part : parts) {
    upper.insert(upper.end(), part.roots.begin(), part.roots.end());
  }
  sort_from_right(upper);
  result.roots.reserve(2 * upper.size());
  for (const Complex root : upper) {
    // A part that has all its roots may have one that was moved onto the axis, and so past `clear`.
    if (root.real() <= shortest.clear && !shortest.obstacle.empty()) break;
    result.roots.push_back(root);
    if (root.imag() > 0) result.roots.push_back(std::conj(root));
  }
  if (std::ssize(result.roots) >= count) {
    result.roots.resize(count);
  } else if (!shortest.obstacle.empty()) {
    const std::string which =
        std::isinf(shortest.clear) ? "" : " left of Re z = " + to_text(shortest.clear, 3);
    result.doubt = "the roots" + which + " could not be found, because " + shortest.obstacle;
  }

  result.unstable = 0;
  for (const FoundRoots& part : parts) result.unstable += part.unstable;
  const auto uncounted = std::ranges::find(parts, -1, &FoundRoots::unstable);
  if (uncounted != parts.end()) {
    result.unstable = -1;
    if (std::isinf(shortest.clear) && uncounted->count_obstacle == shortest.obstacle) {
      result.doubt = "the roots could be neither found nor counted, because " + shortest.obstacle;
    } else {
      add_doubt(result.doubt,
                "the unstable roots could not be counted, because " + uncounted->count_obstacle);
    }
  }
  const auto is_listed = [&](Complex root) {
    return !result.roots.empty() && root.real() >= result.roots.back().real();
  };
  if (std::ranges::any_of(parts, [&](const FoundRoots& part) {
        return std::ranges::any_of(part.blurred, is_listed);
      })) {
    add_doubt(result.doubt, "rounding errors leave a root with only a few digits");
  }
  return result;
}

}  // namespace

RootFinder::RootFinder(const SteadyProblem& problem, int count)
    : problem_(problem), count_(count) {}

RightmostRoots RootFinder::at(std::span<const double> state) {
  const std::vector<bool>& algebraic = problem_.signature().algebraic;
  Linearization linear = problem_.linearize(state);
  if (!linear.valid()) return {{}, -1, obstacle(linear)};
  prepare_terms(linear.terms, algebraic);

  std::vector<FoundRoots> parts;
  const auto search = [&](std::span<const LinearTerm> terms, double resolution) {
    const std::vector<Subsystem> systems = split_system(terms, linear.terms, algebraic);
    starts_.resize(systems.size());
    parts.clear();
    double highest = 0;
    for (std::size_t k = 0; k < systems.size(); ++k) {
      const bool has_kernel = systems[k].has_kernel();
      parts.push_back(
          search_roots(systems[k], count_, has_kernel ? resolution : HUGE_VAL, starts_[k]));
      starts_[k] = std::move(parts.back().starts);
      if (has_kernel) highest = std::max(highest, parts.back().highest);
    }
    return highest;
  };
  double window = 0;
  for (const LinearTerm& t : linear.terms) window = std::max(window, t.delay);
  if (!linear.has_integrals || window == 0) {
    search(linear.terms, HUGE_VAL);
    return join_parts(parts, count_);
  }

  // The kernels are sampled more finely until they are resolved wherever the search looks.
  for (double panels = 0; panels < panels_;) {
    panels = panels_;
    Linearization fine = problem_.linearize(state, fine_sampling(window, panels));
    if (!fine.valid()) return {{}, -1, obstacle(fine)};
    prepare_terms(fine.terms, algebraic);
    panels_ = panels_for(search(fine.terms, resolved_frequency(window, panels)), window);
  }
  return join_parts(parts, count_);
}

}  // namespace ddesem
