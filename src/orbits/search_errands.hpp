// The errands of a search for bifurcations. Each holds all that its answer depends on, and is one
// call of the logbook, so that the calls are the same whichever rank does the work.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "ddesem/detail/orbits/branch_probe.hpp"
#include "ddesem/detail/orbits/errands.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/support/team.hpp"
#include "passages.hpp"
#include "stretch_search.hpp"

namespace ddesem {

template <>
inline constexpr std::size_t member_bytes::declared_count<std::pair<double, double>> = 2;

enum class ErrandKind : char { point, stretch, turn, passage };

/// The part of a branch that an errand looks at.
struct Excerpt {
  Curve curve;
  std::vector<BranchPoint> points;
};

struct PointErrand {
  static constexpr ErrandKind kind = ErrandKind::point;
  Excerpt excerpt;
  double arclength = 0;

  static PointErrand of(const Curve& curve, const BranchPoint& point);
  const Orbit& place() const { return excerpt.points.front().orbit; }
  std::optional<ProbedOrbit> run(BranchProbe& probe) const { return probe.glance_at(arclength); }
};

struct StretchErrand {
  static constexpr ErrandKind kind = ErrandKind::stretch;
  Excerpt excerpt;
  Stretch stretch;
  StretchSetting setting;

  const Orbit& place() const { return stretch.a.orbit; }
  StretchFindings run(BranchProbe& probe) const { return examine_stretch(probe, stretch, setting); }
};

struct TurnErrand {
  static constexpr ErrandKind kind = ErrandKind::turn;
  Excerpt excerpt;
  Stretch stretch;

  const Orbit& place() const { return stretch.a.orbit; }
  std::optional<LocatedOrbit> run(BranchProbe& probe) const { return locate_turn(probe, stretch); }
};

struct PassageErrand {
  static constexpr ErrandKind kind = ErrandKind::passage;
  Excerpt excerpt;
  Stretch stretch;
  int neutral = 0;
  bool has_turn = false;

  const Orbit& place() const { return stretch.a.orbit; }
  Passages run(BranchProbe& probe) const {
    return locate_passages(probe, stretch, neutral, has_turn);
  }
};

/// The points that span the stretch, and `margin` times its length on either side.
Excerpt excerpt_around(const Curve& curve, const Branch& branch, const Stretch& stretch,
                       double margin);

/// The corrector's team if that has helpers, and otherwise null.
Team* helping_team(const Corrector& corrector);

/// Has the corrector's team, if it has helpers, probe a point for a later `analyse_stability`.
void expect_probe(const Corrector& corrector, const Curve& curve, const BranchPoint& point);

template <class Errand>
Bytes errand_bytes(const Errand& errand) {
  Bytes bytes;
  member_bytes::write(bytes, Errand::kind);
  member_bytes::write(bytes, errand);
  return bytes;
}

/// On this rank. It reports nothing, since a report may change the course of a trace.
template <class Errand>
auto do_errand(Corrector& corrector, const Errand& errand, const std::function<void()>& poll) {
  Branch branch;
  branch.points = errand.excerpt.points;
  BranchProbe probe(corrector, errand.excerpt.curve, branch, poll);
  probe.keep_silent();
  return errand.run(probe);
}

/// The errands of one search, on the rank that leads it.
class Errands {
 public:
  Errands(Corrector& corrector, const std::function<void()>& poll)
      : corrector_(corrector), poll_(poll) {}

  /// `make` gives the errand, and is called only if there are helpers.
  template <class Make>
  void expect(const Make& make) {
    if (Team* team = helping_team(corrector_)) team->expect(errand_bytes(make()));
  }

  /// From the logbook, from the team, or from this rank.
  template <class Errand>
  auto answer(const Errand& errand) {
    corrector_.report(TraceReport::Stage::finding_bifurcations, errand.place().parameters,
                      &errand.place());
    Team* team = helping_team(corrector_);
    const Bytes bytes = team != nullptr ? errand_bytes(errand) : Bytes();
    const auto compute = [&] {
      const std::optional<Bytes> ready = team != nullptr ? collect(*team, bytes) : std::nullopt;
      if (!ready) return do_errand(corrector_, errand, poll_);
      decltype(do_errand(corrector_, errand, poll_)) result;
      ByteReader reader(*ready);
      member_bytes::read(reader, result);
      return result;
    };
    auto result = logged(corrector_.observer().logbook, compute, errand);
    if (team != nullptr) team->forget(bytes);
    return result;
  }

 private:
  std::optional<Bytes> collect(Team& team, const Bytes& errand);

  Corrector& corrector_;
  const std::function<void()>& poll_;
};

}  // namespace ddesem
