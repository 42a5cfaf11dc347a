// Lets idle ranks work ahead for the one that leads a task.
//
// An errand is a piece of work whose answer depends on its bytes and on the briefing alone. The
// leader names the errands that it expects to need, and later asks for each in its own order. So a
// team is only a cache: it changes when an answer is ready, and never the answer.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

class Team {
 public:
  struct Answer {
    Bytes bytes;
    double seconds = 0;  ///< That the errand took.
  };
  using Work = std::function<Bytes(std::string_view errand)>;

  virtual ~Team() = default;

  /// Helpers may join at any time. Until one has, it does not pay to encode an errand.
  virtual bool has_helpers() const = 0;

  /// What helpers must know for all errands from here on. Earlier errands are forgotten.
  virtual void brief(Bytes briefing) = 0;

  /// Errands are handed out in the order in which they were first expected.
  virtual void expect(Bytes errand) = 0;
  /// Expects these, and forgets all others.
  virtual void expect_only(std::vector<Bytes> errands) = 0;
  virtual void forget(const Bytes& errand) = 0;

  /// Gives the answer and forgets the errand. None if nobody has begun it or if it has failed: the
  /// caller then does it. While a helper has it, this does other errands with `work`, or sleeps and
  /// calls `poll`. What those two throw passes through, except a NumericalError of `work`.
  virtual std::optional<Answer> collect(const Bytes& errand, const Work& work,
                                        const std::function<void()>& poll) = 0;
};

}  // namespace ddesem
