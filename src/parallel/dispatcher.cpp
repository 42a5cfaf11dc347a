#include "dispatcher.hpp"

#include <algorithm>
#include <utility>

namespace ddesem {
namespace {

// A leader sends every errand and reads every answer itself, and a branch has some tens of them at
// a time. More helpers would bring it messages and save it nothing.
constexpr std::size_t most_helpers = 31;

}  // namespace

Dispatcher::Dispatcher(Job& job, const std::vector<int>& leaders, mpi::Mailbox& mailbox,
                       bool has_teams)
    : job_(job),
      leaders_(leaders),
      mailbox_(mailbox),
      tasks_(job.costs.size()),
      scheduler_(std::move(job.costs), static_cast<int>(leaders.size())),
      dismissed_(leaders.size(), false),
      has_teams_(has_teams),
      helpers_(leaders.size()) {
  for (int worker = 0; worker < std::ssize(leaders); ++worker) busy_.emplace(0, worker);
}

// The last worker is served first, which keeps the longest task away from rank 0.
void Dispatcher::start() {
  for (int round = 0; round < 2; ++round) {
    for (int worker = static_cast<int>(leaders_.size()); worker-- > 0;) supply(worker);
  }
  assign_helpers();
}

bool Dispatcher::supply(int worker) {
  if (dismissed_[worker]) return false;
  const std::span<const std::size_t> tasks = scheduler_.next(worker);
  if (tasks.empty()) {
    if (scheduler_.is_done(worker)) release(worker);
    return false;
  }
  ByteWriter batch;
  for (const std::size_t task : tasks) batch(task, scheduler_.cost(task), job_.describe(task));
  mailbox_.send(leaders_[worker], farm_tag::batch, batch.take());
  return true;
}

// Such a worker never gets another task, so it need not be told that its helpers have left.
void Dispatcher::release(int worker) {
  if (!has_teams_) return dismiss(worker);
  if (busy_.erase({helpers_[worker].size(), worker}) == 0) return;
  idle_.push_back(worker);
  for (const int helper : std::exchange(helpers_[worker], {})) idle_.push_back(helper);
  if (busy_.empty()) dismiss_all();
}

void Dispatcher::assign_helpers() {
  while (!idle_.empty() && !busy_.empty()) {
    const auto [count, worker] = *busy_.begin();
    if (count == most_helpers || dismissed_[worker]) return;
    busy_.erase(busy_.begin());
    busy_.emplace(count + 1, worker);
    helpers_[worker].push_back(idle_.back());
    mailbox_.send(leaders_[worker], farm_tag::helper, ByteWriter()(leaders_[idle_.back()]).take());
    idle_.pop_back();
  }
}

void Dispatcher::dismiss(int worker) {
  if (dismissed_[worker]) return;
  dismissed_[worker] = true;
  mailbox_.send(leaders_[worker], farm_tag::dismissal, {});
}

void Dispatcher::dismiss_all() {
  for (int worker = 0; worker < static_cast<int>(leaders_.size()); ++worker) dismiss(worker);
}

void Dispatcher::collect(std::string_view outcomes) {
  for (ByteReader reader(outcomes); !reader.is_done();) {
    const auto task = reader.next<std::size_t>();
    job_.collect(task, reader.next<Bytes>());
    ++collected_;
    collected_cost_ += scheduler_.cost(task);
  }
}

void Dispatcher::handle(const mpi::Mailbox::Message& message) {
  if (message.tag == farm_tag::outcomes) collect(message.bytes);
  if (message.tag == farm_tag::news && job_.hear) job_.hear(message.source, message.bytes);
  if (message.tag == farm_tag::halt) dismiss_all();
  if (message.tag == farm_tag::farewell) ++farewells_;
  if (message.tag == farm_tag::finished) {
    const auto worker =
        static_cast<int>(std::ranges::lower_bound(leaders_, message.source) - leaders_.begin());
    scheduler_.finished(worker, ByteReader(message.bytes).next<double>());
    if (supply(worker)) supply(worker);
    assign_helpers();
  }
}

void Dispatcher::watch() const {
  if (job_.watch && tasks_ > 0) job_.watch(collected_, collected_cost_ / scheduler_.total_cost());
}

}  // namespace ddesem
