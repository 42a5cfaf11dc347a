// One rank's part in the teams of a farm: the errands that it hands out, and those that it is
// given.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "ddesem/detail/parallel/farm.hpp"
#include "ddesem/detail/support/team.hpp"

namespace ddesem {

/// Each errand that is sent gets exactly one reply, which is its answer or a refusal.
class ErrandDesk : public Team {
 public:
  /// `serve` passes the messages that have come to `handle`, and says whether there were any.
  ErrandDesk(mpi::Mailbox& mailbox, std::function<bool()> serve)
      : mailbox_(mailbox), serve_(std::move(serve)) {}

  /// False if the message is not about errands.
  bool handle(mpi::Mailbox::Message& message);

  // As a leader
  bool has_helpers() const override { return !held_.empty(); }
  void brief(Bytes briefing) override;
  void expect(Bytes errand) override;
  void expect_only(std::vector<Bytes> errands) override;
  void forget(const Bytes& errand) override;
  std::optional<Answer> collect(const Bytes& errand, const Work& work,
                                const std::function<void()>& poll) override;
  bool awaits_replies() const;

  // As a helper
  bool has_requests() const { return !requests_.empty(); }
  /// Replies to the oldest request, with a refusal if `job` throws.
  void run_request(const Job& job);
  void refuse_requests();

  /// Whether another rank may be waiting for this one to look at its messages.
  bool is_in_demand() const { return is_helping_ || has_helpers(); }

 private:
  struct Errand {
    Bytes bytes;
    bool is_settled = false;
    std::optional<Answer> answer{};
  };
  using Number = std::uint64_t;

  void erase(Number number);
  void hand_out();
  void take_reply(const mpi::Mailbox::Message& reply);
  void do_next(const Work& work);
  void reply(const mpi::Mailbox::Message& request, const std::optional<Answer>& answer);

  mpi::Mailbox& mailbox_;
  std::function<bool()> serve_;

  std::map<int, std::size_t> held_;  ///< For each helper's rank, the errands that it has.
  Bytes briefing_;
  Number next_number_ = 0;
  std::map<Number, Errand> errands_;
  std::unordered_map<std::string_view, Number> numbers_;  ///< By the bytes in `errands_`.
  std::set<Number> waiting_;                              ///< Those that nobody has begun.

  std::deque<mpi::Mailbox::Message> requests_;
  bool is_helping_ = false;
};

}  // namespace ddesem
