#include "survey_errands.hpp"

#include <utility>

#include "ddesem/detail/study/troughs.hpp"

namespace ddesem {
namespace {

// Abandons a journey.
struct TroughReached {
  Orbit orbit;
};

template <class Errand>
Bytes encoded_survey_answer(const Corrector& corrector, ByteReader& reader) {
  Errand errand;
  member_bytes::read(reader, errand);
  Bytes answer;
  member_bytes::write(answer,
                      errand.run(corrector.model(), SurveyErrands::progress_observer(corrector)));
  return answer;
}

}  // namespace

JourneyErrand::Answer JourneyErrand::run(const Model& model, const TraceObserver& observer) const {
  std::optional<Orbit> first_seen;
  const auto watch = [&](const TraceReport& report) {
    observer.report({report.stage, report.origin, report.parameters});
    if (!stops_at_trough || report.orbit == nullptr) return;
    if (!first_seen) first_seen = *report.orbit;
    if (!trough_peaks(model, *report.orbit).empty()) throw TroughReached{*report.orbit};
  };
  Corrector corrector(model, {.poll = observer.poll, .report = watch, .plain = observer.plain});
  try {
    return {follow(corrector, curve, first, both_ways, targets, limits, observer.poll), {}};
  } catch (TroughReached& trough) {
    return {{}, {first_seen.value_or(trough.orbit), std::move(trough.orbit)}};
  }
}

SimulationOutcome SimulationErrand::run(const Model& model, const TraceObserver& observer) const {
  return simulate(model, parameters, [this](int k, double /*t*/) { return history[k]; },
                  {effort, observer.poll});
}

bool is_survey_errand(std::string_view errand) {
  const auto kind = ByteReader(errand).next<SurveyErrandKind>();
  return kind == SurveyErrandKind::journey || kind == SurveyErrandKind::simulation;
}

Bytes answer_survey_errand(const Corrector& corrector, std::string_view errand) {
  ByteReader reader(errand);
  return reader.next<SurveyErrandKind>() == SurveyErrandKind::journey
             ? encoded_survey_answer<JourneyErrand>(corrector, reader)
             : encoded_survey_answer<SimulationErrand>(corrector, reader);
}

TraceObserver SurveyErrands::progress_observer(const Corrector& corrector) {
  return {.poll = corrector.observer().poll,
          .report =
              [&](const TraceReport& report) { corrector.report(report.stage, report.parameters); },
          .plain = corrector.observer().plain};
}

std::optional<Bytes> SurveyErrands::collect(const Bytes& errand) {
  const auto work = [this](std::string_view other) {
    return answer_survey_errand(corrector_, other);
  };
  std::optional<Team::Answer> answer = team_->collect(errand, work, corrector_.observer().poll);
  if (!answer) return std::nullopt;
  if (Logbook* logbook = corrector_.observer().logbook) logbook->credit(answer->seconds);
  return std::move(answer->bytes);
}

}  // namespace ddesem
