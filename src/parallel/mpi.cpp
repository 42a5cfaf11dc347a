#include "ddesem/detail/parallel/mpi.hpp"

#include <algorithm>
#include <climits>
#include <cstdint>
#include <new>
#include <set>
#include <thread>

#include "ddesem/detail/support/machine.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem::mpi {
namespace {

enum class Failure : std::int8_t { none, input, memory, run };

bool has_completed(MPI_Request& request) {
  int done = 0;
  MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

void sleep_until_complete(MPI_Request& request, const std::function<void()>& meanwhile = {}) {
  for (Backoff backoff; !has_completed(request); backoff.pause()) {
    if (meanwhile) meanwhile();
  }
}

double reduce_to_minimum(MPI_Comm comm, double value, const std::function<void()>& meanwhile) {
  if (size(comm) == 1) return value;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MIN, comm, &request);
  sleep_until_complete(request, meanwhile);
  return value;
}

int message_length(const Bytes& bytes) {
  if (bytes.size() > INT_MAX) throw RunError("a message between ranks exceeds 2 GB");
  return static_cast<int>(bytes.size());
}

std::pair<Failure, std::string> attempt(const std::function<void()>& step) {
  try {
    step();
    return {Failure::none, ""};
  } catch (const InputError& error) {
    return {Failure::input, error.what()};
  } catch (const std::bad_alloc&) {
    return {Failure::memory, "out of memory"};
  } catch (const std::exception& error) {
    return {Failure::run, error.what()};
  }
}

}  // namespace

int rank(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_rank(comm, &value);
  return value;
}

int size(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_size(comm, &value);
  return value;
}

Comm Comm::split(MPI_Comm parent, int colour) {
  Comm part;
  MPI_Comm_split(parent, colour, 0, &part.comm_);
  return part;
}

Comm Comm::node(MPI_Comm parent) {
  Comm part;
  MPI_Comm_split_type(parent, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &part.comm_);
  return part;
}

Comm::~Comm() {
  if (comm_ != MPI_COMM_NULL) MPI_Comm_free(&comm_);
}

void Backoff::pause() {
  constexpr int yields = 50;
  constexpr int longest = 1000;  // microseconds
  pauses_ = std::min(pauses_ + 1, longest);
  if (pauses_ <= yields) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(
        std::chrono::microseconds(std::min(10 * (pauses_ - yields), longest)));
  }
}

Bytes broadcast(MPI_Comm comm, Bytes bytes, int root) {
  if (size(comm) == 1) return bytes;
  std::uint64_t length = bytes.size();
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibcast(&length, 1, MPI_UINT64_T, root, comm, &request);
  sleep_until_complete(request);
  bytes.resize(length);
  MPI_Bcast(bytes.data(), message_length(bytes), MPI_BYTE, root, comm);
  return bytes;
}

double minimum(MPI_Comm comm, double value) {
  return reduce_to_minimum(comm, value, {});
}

bool any(MPI_Comm comm, bool value) {
  return minimum(comm, value ? 0 : 1) == 0;
}

void barrier(MPI_Comm comm, const std::function<void()>& meanwhile) {
  reduce_to_minimum(comm, 0, meanwhile);
}

void together(MPI_Comm comm, const std::function<void()>& step, const Stranded& stranded) {
  constexpr double patience = 5;  // seconds
  std::pair<Failure, std::string> outcome = attempt(step);
  const bool failed = outcome.first != Failure::none;
  const Stopwatch waited;
  const int first = static_cast<int>(reduce_to_minimum(comm, failed ? rank(comm) : size(comm), [&] {
    if (failed && stranded && waited.seconds() > patience) stranded(outcome.second);
  }));
  if (first == size(comm)) return;

  const Bytes verdict = broadcast(comm, ByteWriter()(outcome.first, outcome.second).take(), first);
  ByteReader{verdict}(outcome.first, outcome.second);
  if (outcome.first == Failure::input) throw InputError(outcome.second);
  if (outcome.first == Failure::memory) throw std::bad_alloc();
  throw RunError(outcome.second);
}

void on_root(MPI_Comm comm, const std::function<void()>& step) {
  together(comm, [&] {
    if (rank(comm) == 0) step();
  });
}

void Mailbox::send(int to, int tag, Bytes bytes) {
  const int length = message_length(bytes);
  std::list<Transfer>& queue = to == rank_ ? incoming_ : outgoing_;
  queue.push_back({{rank_, tag, std::move(bytes)}});
  if (to == rank_) return;
  Transfer& transfer = queue.back();
  MPI_Isend(transfer.message.bytes.data(), length, MPI_BYTE, to, tag, comm_, &transfer.request);
}

void Mailbox::retire_sent() {
  while (!outgoing_.empty() && has_completed(outgoing_.front().request)) outgoing_.pop_front();
}

void Mailbox::accept_arrivals() {
  if (size(comm_) == 1) return;
  // Open MPI looks at the network only after a probe has found nothing, so one miss proves little.
  for (int misses = 0; misses < 2;) {
    int found = 0;
    MPI_Message handle = MPI_MESSAGE_NULL;
    MPI_Status status{};
    MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, comm_, &found, &handle, &status);
    if (found == 0) {
      ++misses;
      continue;
    }
    int length = 0;
    MPI_Get_count(&status, MPI_BYTE, &length);
    incoming_.push_back({{status.MPI_SOURCE, status.MPI_TAG, Bytes(length, '\0')}});
    Transfer& transfer = incoming_.back();
    MPI_Imrecv(transfer.message.bytes.data(), length, MPI_BYTE, &handle, &transfer.request);
  }
}

std::optional<Mailbox::Message> Mailbox::receive() {
  retire_sent();
  if (incoming_.empty() || incoming_.front().request != MPI_REQUEST_NULL) accept_arrivals();
  // A long message may need its sender's help, and must hold up only that sender's later ones.
  std::set<int> held_up;
  for (auto transfer = incoming_.begin(); transfer != incoming_.end(); ++transfer) {
    if (!held_up.contains(transfer->message.source) && has_completed(transfer->request)) {
      Message message = std::move(transfer->message);
      incoming_.erase(transfer);
      return message;
    }
    held_up.insert(transfer->message.source);
  }
  return std::nullopt;
}

void Mailbox::drain() {
  for (Transfer& transfer : outgoing_) sleep_until_complete(transfer.request);
  outgoing_.clear();
}

}  // namespace ddesem::mpi
