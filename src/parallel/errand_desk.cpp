#include "errand_desk.hpp"

#include <algorithm>
#include <utility>

#include "ddesem/detail/support/machine.hpp"
#include "ddesem/support/error.hpp"
#include "dispatcher.hpp"

namespace ddesem {
namespace {

// Well within what one message can hold. A larger errand or answer is left to the leader.
constexpr std::size_t most_errand_bytes = std::size_t{1} << 30;

}  // namespace

bool ErrandDesk::handle(mpi::Mailbox::Message& message) {
  if (message.tag == farm_tag::errand) {
    requests_.push_back(std::move(message));
  } else if (message.tag == farm_tag::reply) {
    take_reply(message);
  } else if (message.tag == farm_tag::helper) {
    held_.emplace(ByteReader(message.bytes).next<int>(), 0);
  } else {
    return false;
  }
  hand_out();
  return true;
}

void ErrandDesk::brief(Bytes briefing) {
  expect_only({});
  briefing_ = std::move(briefing);
}

void ErrandDesk::expect(Bytes errand) {
  if (errand.size() > most_errand_bytes || numbers_.contains(errand)) return;
  const Number number = next_number_++;
  numbers_[errands_.emplace(number, Errand{std::move(errand)}).first->second.bytes] = number;
  waiting_.insert(number);
  hand_out();
}

void ErrandDesk::expect_only(std::vector<Bytes> errands) {
  std::set<Number> unwanted;
  for (const auto& [number, errand] : errands_) unwanted.insert(number);
  for (const Bytes& errand : errands) {
    if (const auto known = numbers_.find(errand); known != numbers_.end()) {
      unwanted.erase(known->second);
    }
  }
  for (const Number number : unwanted) erase(number);
  for (Bytes& errand : errands) expect(std::move(errand));
}

void ErrandDesk::forget(const Bytes& errand) {
  if (const auto known = numbers_.find(errand); known != numbers_.end()) erase(known->second);
}

void ErrandDesk::erase(Number number) {
  numbers_.erase(errands_.at(number).bytes);
  errands_.erase(number);
  waiting_.erase(number);
}

std::optional<Team::Answer> ErrandDesk::collect(const Bytes& errand, const Work& work,
                                                const std::function<void()>& poll) {
  const auto known = numbers_.find(errand);
  if (known == numbers_.end()) return std::nullopt;
  const Number number = known->second;
  Errand& wanted = errands_.at(number);
  for (mpi::Backoff backoff; !wanted.is_settled && !waiting_.contains(number);) {
    if (serve_()) {
      backoff.reset();
    } else if (!waiting_.empty()) {
      do_next(work);
    } else {
      if (poll) poll();
      backoff.pause();
    }
  }
  std::optional<Answer> answer = std::move(wanted.answer);
  erase(number);
  return answer;
}

void ErrandDesk::do_next(const Work& work) {
  Errand& errand = errands_.at(waiting_.extract(waiting_.begin()).value());
  errand.is_settled = true;
  const Stopwatch taken;
  try {
    Bytes bytes = work(errand.bytes);
    errand.answer = {std::move(bytes), taken.seconds()};
  } catch (const NumericalError&) {
    // It is thrown again in its turn, if the errand is needed at all.
  }
}

// A helper holds a second errand so that it need not wait for the leader, but not one of the last
// few, which another rank could begin sooner.
void ErrandDesk::hand_out() {
  for (const std::size_t ahead : {0, 1}) {
    for (auto& [helper, held] : held_) {
      if (held > ahead || waiting_.size() <= ahead * held_.size()) continue;
      const Number number = waiting_.extract(waiting_.begin()).value();
      mailbox_.send(helper, farm_tag::errand,
                    ByteWriter()(number, briefing_, errands_.at(number).bytes).take());
      ++held;
    }
  }
}

void ErrandDesk::take_reply(const mpi::Mailbox::Message& reply) {
  --held_.at(reply.source);
  ByteReader reader(reply.bytes);
  const auto found = errands_.find(reader.next<Number>());
  if (found == errands_.end()) return;
  found->second.is_settled = true;
  if (reader.is_done()) return;
  Answer answer;
  reader(answer.bytes, answer.seconds);
  found->second.answer = std::move(answer);
}

bool ErrandDesk::awaits_replies() const {
  return std::ranges::any_of(held_, [](const auto& helper) { return helper.second > 0; });
}

void ErrandDesk::run_request(const Job& job) {
  const mpi::Mailbox::Message request = std::move(requests_.front());
  requests_.pop_front();
  is_helping_ = true;
  std::optional<Answer> answer;
  try {
    Number number = 0;
    Bytes briefing;
    Bytes errand;
    ByteReader{request.bytes}(number, briefing, errand);
    const Stopwatch taken;
    Bytes bytes = job.run_errand(briefing, errand);
    if (bytes.size() <= most_errand_bytes) answer = {std::move(bytes), taken.seconds()};
  } catch (...) {
    // The errand may not be needed. If it is, the leader does it, and fails as it would alone.
  }
  reply(request, answer);
}

void ErrandDesk::refuse_requests() {
  for (const mpi::Mailbox::Message& request : std::exchange(requests_, {})) reply(request, {});
}

void ErrandDesk::reply(const mpi::Mailbox::Message& request, const std::optional<Answer>& answer) {
  ByteWriter writer;
  writer(ByteReader(request.bytes).next<Number>());
  if (answer) writer(answer->bytes, answer->seconds);
  mailbox_.send(request.source, farm_tag::reply, writer.take());
}

}  // namespace ddesem
