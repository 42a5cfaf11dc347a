// MPI for ranks that may wait long or fail alone: they sleep while waiting, and fail together.
#pragma once

#include <mpi.h>

#include <functional>
#include <list>
#include <optional>
#include <string>
#include <utility>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem::mpi {

int rank(MPI_Comm comm);
int size(MPI_Comm comm);

/// The move-only owner of a communicator. Making and destroying one is collective.
class Comm {
 public:
  /// The ranks of `parent` that pass the same `colour`.
  static Comm split(MPI_Comm parent, int colour);
  /// The ranks of `parent` that share this one's memory.
  static Comm node(MPI_Comm parent);

  ~Comm();
  Comm(Comm&& other) noexcept : comm_(std::exchange(other.comm_, MPI_COMM_NULL)) {}
  Comm& operator=(Comm&&) = delete;

  operator MPI_Comm() const { return comm_; }

 private:
  Comm() = default;
  MPI_Comm comm_ = MPI_COMM_NULL;
};

/// Fills the time between two looks at something: at first by yielding, then by ever longer sleeps.
class Backoff {
 public:
  void pause();
  void reset() { pauses_ = 0; }

 private:
  int pauses_ = 0;
};

/// Collective. Every rank gets the bytes of `root`.
Bytes broadcast(MPI_Comm comm, Bytes bytes, int root = 0);

/// Collective, for anything that a ByteWriter takes.
template <class... T>
void share(MPI_Comm comm, T&... values) {
  const Bytes bytes = broadcast(comm, ByteWriter()(values...).take());
  ByteReader{bytes}(values...);
}

/// Collective.
double minimum(MPI_Comm comm, double value);
bool any(MPI_Comm comm, bool value);

/// Collective. Calls `meanwhile` now and then, until all ranks have come.
void barrier(MPI_Comm comm, const std::function<void()>& meanwhile);

/// Told of a failure that the other ranks cannot be brought to share. It must end the job.
using Stranded = std::function<void(const std::string& cause)>;

/// Collective. Calls `step`; if that throws on some ranks, all throw what the first of them did, as
/// InputError, std::bad_alloc or RunError. A step with collective calls in it needs `stranded`,
/// which is called if this rank has failed and the others have not come out within some seconds.
void together(MPI_Comm comm, const std::function<void()>& step, const Stranded& stranded = {});

/// `together` with a step for rank 0 alone.
void on_root(MPI_Comm comm, const std::function<void()>& step);

/// Messages of any length between the ranks of a communicator that carries no others. No call
/// waits for another rank, except `drain`. Those from one rank arrive in the order of sending.
class Mailbox {
 public:
  struct Message {
    int source = 0;
    int tag = 0;
    Bytes bytes;
  };

  explicit Mailbox(MPI_Comm comm) : comm_(comm), rank_(rank(comm)) {}

  void send(int to, int tag, Bytes bytes);
  std::optional<Message> receive();

  /// Returns when all that was sent has left.
  void drain();

 private:
  struct Transfer {
    Message message;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  void retire_sent();
  void accept_arrivals();

  MPI_Comm comm_;
  int rank_;
  std::list<Transfer> outgoing_;
  std::list<Transfer> incoming_;
};

}  // namespace ddesem::mpi
