// The engine on plane curves f(x, p) = 0 that are known exactly.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/continuation/event_locator.hpp"
#include "ddesem/detail/continuation/stepper.hpp"

namespace ddesem::engine {
namespace {

// f, and its derivatives in x and in p.
using PlaneFunction = std::function<std::array<double, 3>(double x, double p)>;

class PlaneCurve final : public DefiningSystem {
 public:
  explicit PlaneCurve(PlaneFunction f) : f_(std::move(f)) {}

  std::optional<Node> correct(const Node& from, const Coordinates& guess) override {
    const Coordinates& n = from.tangent;
    Coordinates z = guess;
    for (int iteration = 0; iteration < 20; ++iteration) {
      const auto [f, fx, fp] = f_(z[0], z[1]);
      const double determinant = fx * n[1] - fp * n[0];
      const double factor = product(n, n) / determinant;
      if (std::abs(f) < 1e-14) {
        return Node{z, {-fp * factor, fx * factor}, !knows_orientation ? 0 : factor > 0 ? 1 : -1};
      }
      z = {z[0] - f * n[1] / determinant, z[1] + f * n[0] / determinant};
    }
    return std::nullopt;
  }
  double product(const Coordinates& a, const Coordinates& b) const override {
    return a[0] * b[0] + a[1] * b[1];
  }
  double largest(const Coordinates& a) const override {
    return std::max(std::abs(a[0]), std::abs(a[1]));
  }
  double parameter_unit() const override { return 1; }
  bool adopt(Node& /*node*/) override { return true; }
  int tests() const override { return static_cast<int>(endings.size()); }
  double test(int which, const Node& node) const override {
    return endings[which](node.state[0], node.state[1]);
  }

  std::vector<std::function<double(double x, double p)>> endings;
  bool knows_orientation = true;

 private:
  PlaneFunction f_;
};

struct Path {
  std::vector<Coordinates> points, turns;
  std::optional<int> ending;
};

Path walk(PlaneCurve& curve, const Coordinates& start, const Coordinates& direction) {
  Stepper stepper(curve, curve.correct({start, direction}, start).value());
  Path path{{start}, {}, {}};
  while (!path.ending && path.points.size() < 500) {
    const int heading = stepper.heading();
    const std::optional<Step> step = stepper.step(curve);
    if (!step) break;
    path.points.push_back(stepper.node().state);
    if (heading * stepper.heading() < 0) path.turns.push_back(path.points.back());
    path.ending = step->ending;
  }
  return path;
}

TEST_CASE("a circle is followed through its two turns, up to a located ending") {
  PlaneCurve circle([](double x, double p) { return std::array{x * x + p * p - 1, 2 * x, 2 * p}; });
  circle.endings = {[](double x, double p) { return p < 0 ? 0.6 - x : 1; }};
  const Path round = walk(circle, {0.8, 0.6}, {-0.06, 0.08});
  REQUIRE(round.turns.size() == 2);
  CHECK(round.turns[0][1] == Approx(1).margin(1e-8));
  CHECK(round.turns[1][1] == Approx(-1).margin(1e-8));
  CHECK(round.points.back()[0] == Approx(0.6).margin(1e-9));
  CHECK(round.points.back()[1] == Approx(-0.8).margin(1e-9));
  CHECK(round.points.size() < 30);
}

TEST_CASE("a fold gets a node, and the earlier of two endings in a step is taken") {
  PlaneCurve parabola([](double x, double p) { return std::array{x * x + p - 2, 2 * x, 1.0}; });
  parabola.endings = {[](double x, double) { return 1.001 - x; },
                      [](double x, double) { return 1 - x; }};
  const Path path = walk(parabola, {-2, -2}, {0.1, 0.4});
  REQUIRE(path.turns.size() == 1);
  CHECK(path.turns[0][1] == Approx(2).margin(1e-8));
  CHECK(path.ending == 1);
  CHECK(path.points.back()[1] == Approx(1).margin(1e-9));
}

TEST_CASE("both folds next to a cusp are found, and none beyond it") {
  const double a = GENERATE(1.0, 0.1, 1e-2, 1e-3, 1e-4, -1e-4, -0.1);
  const double start = GENERATE(-1.5, -1.37, -1.11);
  CAPTURE(a, start);
  PlaneCurve cubic([a](double x, double p) {
    return std::array{x * x * x - a * x - p, 3 * x * x - a, -1.0};
  });
  cubic.endings = {[](double x, double) { return 1.5 - x; }};
  const Path path = walk(cubic, {start, start * (start * start - a)}, {0.02, 0.1});
  REQUIRE(path.ending);
  REQUIRE(path.turns.size() == (a > 0 ? 2 : 0));
  for (std::size_t i = 0; i < path.turns.size(); ++i) {
    CHECK(path.turns[i][1] == Approx((i == 0 ? 2 : -2) * std::pow(a / 3, 1.5)).epsilon(1e-5));
  }
}

// The lines x = 0 and x = slope * p, pulled apart by `gap`, and bent so that this is not all to
// see.
PlaneCurve two_lines(double gap, double slope, double bend) {
  PlaneCurve lines([=](double x, double p) {
    const double u = x - bend * p * p;
    const double fu = 2 * u - slope * p;
    return std::array{u * (u - slope * p) - gap, fu, -slope * u - 2 * bend * p * fu};
  });
  lines.endings = {[](double, double p) { return 1 - p; }};
  return lines;
}

TEST_CASE("two lines that nearly cross are not taken for one") {
  const double gap = GENERATE(1e-2, 1e-3, 1e-4, 1e-5);
  const double bend = GENERATE(0.0, 0.5);
  const double start = GENERATE(-1.0, -1.23, -2.9);
  CAPTURE(gap, bend, start);
  PlaneCurve lines = two_lines(gap, 1, bend);
  const Path path = walk(lines, {bend * start * start, start}, {0.2 * bend * start, 0.1});
  REQUIRE(path.ending);
  CHECK(path.points.back()[0] - bend == Approx(0.5 + std::sqrt(0.25 + gap)).epsilon(1e-8));
}

TEST_CASE("two lines that do cross are passed straight on") {
  const double bend = GENERATE(0.0, 0.5);
  const double start = GENERATE(-1.0, -1.23, -2.9);
  CAPTURE(bend, start);
  PlaneCurve lines = two_lines(0, 1, bend);
  const Path path = walk(lines, {bend * start * start, start}, {0.2 * bend * start, 0.1});
  CAPTURE(path.points);
  REQUIRE(path.ending);
  CHECK(path.points.back()[0] == Approx(bend).margin(1e-9));
  CHECK(path.points.size() < 20);
}

TEST_CASE("a step does not land on the curve beside its own, even with no orientation") {
  // The curves are x = sin(3 p) + k * spacing, for every whole k.
  const double spacing = GENERATE(range(0.03, 0.3, 0.001));
  CAPTURE(spacing);
  const double w = std::numbers::pi / spacing;
  PlaneCurve waves([w](double x, double p) {
    const double angle = w * (x - std::sin(3 * p));
    return std::array{std::sin(angle) / w, std::cos(angle), -3 * std::cos(3 * p) * std::cos(angle)};
  });
  waves.knows_orientation = false;
  waves.endings = {[](double, double p) { return 6 - p; }};
  const Path path = walk(waves, {0, 0}, {0.3, 0.1});
  REQUIRE(path.ending);
  CHECK(path.points.back()[0] == Approx(std::sin(18)).margin(1e-9));
}

TEST_CASE("a curve that cannot be evaluated past a point ends there") {
  PlaneCurve root([](double x, double p) {
    return std::array{x - std::pow(1 - p, 1.5), 1.0, 1.5 * std::sqrt(1 - p)};
  });
  const Path path = walk(root, {1, 0}, {-0.15, 0.1});
  CHECK(!path.ending);
  CHECK(path.points.back()[1] == Approx(1).margin(1e-6));
}

TEST_CASE("an event is interpolated from points around it") {
  const std::vector<double> values{-2, -0.5, 1, 3};
  const std::vector<double> weights = weights_at_event(values);
  REQUIRE(weights.size() == 4);
  double cubic = 0;
  for (int i = 0; i < 4; ++i) cubic += weights[i] * (7 + values[i] + std::pow(values[i], 3));
  CHECK(cubic == Approx(7).epsilon(1e-14));
  CHECK(weights_at_event(std::vector<double>{-1, 2, 1}).empty());
  CHECK(weights_at_event(std::vector<double>{1, 2, 3}).empty());
}

}  // namespace
}  // namespace ddesem::engine
