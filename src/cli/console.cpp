#include "console.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "ddesem/detail/cli/trace_text.hpp"
#include "ddesem/support/real.hpp"
#include "launch.hpp"

namespace ddesem {
namespace {

// Families that are shorter than this pass too fast to be read, so a terminal shows the bar.
constexpr double readable_seconds = 0.2;

std::string progress_text(const Progress& progress, double seconds, bool with_bar) {
  constexpr std::array stages{"tracing families", "planning meshes", "checking cases",
                              "solving cases",    "checking runs",   "simulating"};
  constexpr int width = 20;
  const double share = std::clamp(progress.share, 0.0, 1.0);
  std::string text = stages.at(static_cast<std::size_t>(progress.stage));
  if (with_bar) {
    const auto filled = static_cast<int>(share * width);
    text.append(" [").append(filled, '#').append(width - filled, '.').append("]");
  }
  text.append(" ")
      .append(std::to_string(progress.done))
      .append("/")
      .append(std::to_string(progress.total));
  if (share == 0) return text;
  return text + ", " + std::to_string(static_cast<int>(100 * share)) + "%, " +
         duration_text(std::ceil(seconds * (1 - share) / share)) + " left";
}

}  // namespace

std::string duration_text(double seconds) {
  if (seconds < 59.5) return to_text(seconds, 2) + " s";
  const long whole = std::lround(std::min(seconds, 1e12));
  std::array<char, 40> text{};
  std::snprintf(text.data(), text.size(), "%ld:%02ld:%02ld", whole / 3600, whole / 60 % 60,
                whole % 60);
  return text.data();
}

Console::Console(bool active, bool quiet)
    : active_(active),
      quiet_(quiet || !active),
      terminal_(!quiet_ && is_output_a_terminal()),
      next_report_(terminal_ ? 0.2 : 5) {}

void Console::print(std::FILE* stream, const std::string& text) {
  if (has_bar_.exchange(text.ends_with('\r'))) {
    // Past the stream and its lock, for the sake of the watchdog.
    static constexpr std::string_view erase = "\r\033[K";
    [[maybe_unused]] const auto written = write(STDOUT_FILENO, erase.data(), erase.size());
  }
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

void Console::say(const std::string& text) {
  if (!quiet_) print(stdout, text);
}

void Console::warn(const std::string& text) {
  if (!quiet_) print(stderr, "ddesem: warning: " + text + "\n");
}

void Console::complain(const std::string& text) {
  if (active_) print(stderr, "ddesem: " + text + "\n");
}

// A log gets a line every 10 s at first, and one every 10 minutes in the end.
void Console::show(const Progress& progress, const std::string& parameter) {
  if (quiet_) return;
  const double now = clock_.seconds();
  if (stage_ != progress.stage) stage_start_ = now;
  stage_ = progress.stage;
  if (now < next_report_) return;
  next_report_ = now + (terminal_ ? 0.1 : std::clamp(now / 5, 10.0, 600.0));
  std::string text = progress_text(progress, now - stage_start_, terminal_);
  if (progress.trace && !terminal_) {
    if (progress.total > 1) text += "; family " + std::to_string(progress.trace->family);
    text += ": " + trace_text(*progress.trace, parameter);
  } else if (progress.trace &&
             (progress.total == 1 || progress.trace->seconds >= readable_seconds)) {
    text = short_trace_line(progress, parameter);
  }
  print(stdout, text + (terminal_ ? "\r" : "\n"));
}

}  // namespace ddesem
