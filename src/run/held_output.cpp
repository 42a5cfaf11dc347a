#include "held_output.hpp"

#include "ddesem/support/error.hpp"

namespace ddesem {

void HeldOutput::claim(const RunFile& run) {
  output_ = std::make_unique<Output>(options_.output, options_.if_exists,
                                     Identity::of(run, options_.shard));
}

// Writing to a file that has lost its name would succeed, so rank 0 looks for it now and then.
bool HeldOutput::wants_stop() {
  constexpr double seconds_between_looks = 0.5;
  if (output_ && !is_lost_ && since_look_.seconds() > seconds_between_looks) {
    since_look_ = Stopwatch();
    is_lost_ = !output_->is_in_place();
  }
  return is_lost_ || observer_.wants_stop();
}

bool HeldOutput::keep_in_place(const std::function<bool()>& work) const {
  const auto require_in_place = [&] { mpi::on_root(comm_, [&] { output_->require_in_place(); }); };
  bool result = false;
  try {
    result = work();
  } catch (const RunError&) {
    require_in_place();
    throw;
  }
  require_in_place();
  return result;
}

std::optional<std::string> HeldOutput::lack_of_space(double bytes,
                                                     const std::string& remedy) const {
  const std::filesystem::path folder = output_->path().parent_path();
  const double room = available_disk(folder);
  if (bytes <= room) return std::nullopt;
  return "the results need at least " + bytes_to_text(bytes) + " of disk space, and " +
         folder.string() + " has room for a file of " + bytes_to_text(room) +
         "; make room, choose another output, or " + remedy;
}

RunError HeldOutput::cannot_go_on(const RunError& error) const {
  return RunError{"cannot go on with " + options_.output.string() + ": " + error.what() +
                  "; use --overwrite to start again"};
}

}  // namespace ddesem
