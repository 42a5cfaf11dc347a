#include "search_errands.hpp"

#include <algorithm>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

template <class Errand>
Bytes encoded_answer(Corrector& corrector, ByteReader& reader) {
  Errand errand;
  member_bytes::read(reader, errand);
  Bytes answer;
  member_bytes::write(answer, do_errand(corrector, errand, corrector.observer().poll));
  return answer;
}

}  // namespace

// Without the step that arrives at the point, which is settled only when the branch is complete.
PointErrand PointErrand::of(const Curve& curve, const BranchPoint& point) {
  PointErrand errand{{curve, {}}, point.arclength};
  errand.excerpt.points.push_back({point.orbit, point.tangent, 1, point.arclength, {}, {}});
  return errand;
}

Excerpt excerpt_around(const Curve& curve, const Branch& branch, const Stretch& stretch,
                       double margin) {
  const std::vector<BranchPoint>& points = branch.points;
  const double beyond = margin * (stretch.b.arclength - stretch.a.arclength);
  const auto second = std::ranges::upper_bound(
      points.begin() + 1, points.end(), stretch.a.arclength - beyond, {}, &BranchPoint::arclength);
  const auto last = std::ranges::lower_bound(
      second - 1, points.end() - 1, stretch.b.arclength + beyond, {}, &BranchPoint::arclength);
  return {curve, {second - 1, last + 1}};
}

Team* helping_team(const Corrector& corrector) {
  Team* team = corrector.observer().team;
  return team != nullptr && team->has_helpers() ? team : nullptr;
}

void expect_probe(const Corrector& corrector, const Curve& curve, const BranchPoint& point) {
  if (Team* team = helping_team(corrector); team != nullptr && !point.is_singular) {
    team->expect(errand_bytes(PointErrand::of(curve, point)));
  }
}

Bytes answer_errand(Corrector& corrector, std::string_view errand) {
  ByteReader reader(errand);
  switch (reader.next<ErrandKind>()) {
    case ErrandKind::point:
      return encoded_answer<PointErrand>(corrector, reader);
    case ErrandKind::stretch:
      return encoded_answer<StretchErrand>(corrector, reader);
    case ErrandKind::turn:
      return encoded_answer<TurnErrand>(corrector, reader);
    case ErrandKind::passage:
      return encoded_answer<PassageErrand>(corrector, reader);
  }
  throw RunError("an errand is of no known kind; all ranks must run the same program");
}

std::optional<Bytes> Errands::collect(Team& team, const Bytes& errand) {
  const auto work = [this](std::string_view other) { return answer_errand(corrector_, other); };
  std::optional<Team::Answer> answer = team.collect(errand, work, poll_);
  if (!answer) return std::nullopt;
  if (Logbook* logbook = corrector_.observer().logbook) logbook->credit(answer->seconds);
  return std::move(answer->bytes);
}

}  // namespace ddesem
