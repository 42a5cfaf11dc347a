// The errands of a family with many starts: to follow a whole branch, and to simulate. Each holds
// all that its answer depends on, and is one call of the logbook.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/support/team.hpp"

namespace ddesem {

/// Letters, unlike the kinds of errand of a search for bifurcations.
enum class SurveyErrandKind : char { journey = 'j', simulation = 's' };

struct JourneyErrand {
  struct Answer {
    Journey journey;
    /// If the journey was given up at a deep trough: its first orbit, and the one with the trough.
    std::vector<Orbit> way_to_trough;
  };

  static constexpr SurveyErrandKind kind = SurveyErrandKind::journey;
  Curve curve;
  BranchPoint first;
  bool both_ways = false;
  std::vector<double> targets;
  BranchLimits limits;
  /// Whether to give up at a deep trough, where the family may have to start again in logarithms.
  bool stops_at_trough = true;

  /// `observer` gets the place of each new orbit but not the orbit, which could change the trace.
  Answer run(const Model& model, const TraceObserver& observer) const;
};

struct SimulationErrand {
  using Answer = SimulationOutcome;

  static constexpr SurveyErrandKind kind = SurveyErrandKind::simulation;
  std::vector<double> parameters;
  std::vector<double> history;  ///< A constant for each variable.
  double effort = 1;

  Answer run(const Model& model, const TraceObserver& observer) const;
};

bool is_survey_errand(std::string_view errand);
Bytes answer_survey_errand(const Corrector& corrector, std::string_view errand);

/// The leader's side. A search for bifurcations must not begin while one of these lives, since the
/// team is told to forget all other errands.
class SurveyErrands {
 public:
  explicit SurveyErrands(const Corrector& corrector)
      : corrector_(corrector), team_(corrector.observer().team) {}
  SurveyErrands(const SurveyErrands&) = delete;
  SurveyErrands& operator=(const SurveyErrands&) = delete;
  ~SurveyErrands() {
    if (team_ != nullptr) team_->expect_only({});
  }

  template <class Errand>
  void expect(const Errand& errand) {
    if (team_ != nullptr) team_->expect(bytes_of(errand));
  }

  template <class Errand>
  void forget(const Errand& errand) {
    if (team_ != nullptr) team_->forget(bytes_of(errand));
  }

  /// From the logbook, from the team, or from this rank.
  template <class Errand>
  typename Errand::Answer answer(const Errand& errand) {
    const auto compute = [&] {
      const std::optional<Bytes> ready =
          team_ != nullptr ? collect(bytes_of(errand)) : std::nullopt;
      if (!ready) return errand.run(corrector_.model(), progress_observer(corrector_));
      typename Errand::Answer result;
      ByteReader reader(*ready);
      member_bytes::read(reader, result);
      return result;
    };
    auto result = logged(corrector_.observer().logbook, compute, bytes_of(errand));
    forget(errand);
    return result;
  }

  /// Passes polls and reports to the corrector, and has neither logbook nor team.
  static TraceObserver progress_observer(const Corrector& corrector);

 private:
  template <class Errand>
  static Bytes bytes_of(const Errand& errand) {
    Bytes bytes;
    member_bytes::write(bytes, Errand::kind);
    member_bytes::write(bytes, errand);
    return bytes;
  }

  std::optional<Bytes> collect(const Bytes& errand);

  const Corrector& corrector_;
  Team* team_;
};

}  // namespace ddesem
