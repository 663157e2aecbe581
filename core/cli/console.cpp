#include "cli/console.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "base/errors.hpp"
#include "base/format.hpp"

namespace scbd::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view kRed = "\x1b[1;31m";
constexpr std::string_view kYellow = "\x1b[1;33m";
constexpr std::string_view kBlue = "\x1b[34m";
constexpr std::string_view kPlain = "\x1b[0m";

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

double share_of(const Progress& progress) {
  return std::isnan(progress.share) ? 0 : std::clamp(progress.share, 0.0, 1.0);
}

void to_stderr(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

}  // namespace

Console::Console(Voice voice)
    : voice_(voice),
      live_(isatty(STDERR_FILENO) != 0 && variable("TERM") != "dumb"),
      coloured_(live_ && variable("NO_COLOR").empty()) {}

Console::~Console() { clear_bar(); }

void Console::progress(const Progress& progress) {
  if (voice_ != Voice::kFull) return;
  const Clock::time_point now = Clock::now();
  bool due = now >= next_update_;
  if (progress.stage != stage_) {
    stage_ = progress.stage;
    stage_start_ = now;
    stage_start_share_ = share_of(progress);
    due = logged_stages_.insert(stage_).second || due;
  }
  if (!due) return;
  if (live_) {
    draw_bar(progress, describe(progress, now));
    next_update_ = now + 100ms;
  } else {
    to_stderr(fmt::format("{:<9}{}\n", stage_, describe(progress, now)));
    if (now != stage_start_) log_interval_ = std::min<Clock::duration>(2 * log_interval_, 15min);
    next_update_ = now + log_interval_;
  }
}

std::string Console::describe(const Progress& progress, Clock::time_point now) const {
  const double share = share_of(progress);
  std::string text = fmt::format("{:3.0f}%", std::floor(100 * share));
  if (progress.ess && std::isfinite(*progress.ess)) text += ", ESS " + format_count(*progress.ess);
  const double seconds = std::chrono::duration<double>(now - stage_start_).count();
  const double gained = share - stage_start_share_;
  // A search cannot know how much is left, so its share shows only that it goes on.
  if (seconds >= 0.5 && gained > 0 && share < 1 && stage_ != "locate") {
    text += ", about " + format_duration(std::ceil(seconds * (1 - share) / gained)) + " left";
  }
  return text;
}

void Console::draw_bar(const Progress& progress, const std::string& description) {
  constexpr size_t kCells = 24;
  const size_t room = terminal_columns() - 1;  // A line that wraps cannot be drawn over.
  std::string line = fmt::format("{:<9}{}", stage_, description).substr(0, room);
  size_t width = line.size();
  if (width + kCells + 3 <= room) {
    const auto filled = static_cast<size_t>(share_of(progress) * kCells);
    line =
        fmt::format("{:<9}[{}{}{}{}] {}", stage_, coloured_ ? kBlue : "", std::string(filled, '='),
                    coloured_ ? kPlain : "", std::string(kCells - filled, ' '), description);
    width += kCells + 3;
  }
  to_stderr("\r" + line + std::string(std::max(width, std::min(bar_width_, room)) - width, ' '));
  bar_width_ = width;
}

void Console::clear_bar() {
  if (bar_width_ > 0) to_stderr("\r" + std::string(bar_width_, ' ') + "\r");
  bar_width_ = 0;
}

void Console::say(std::string_view label, std::string_view colour, std::string_view text) {
  if (voice_ == Voice::kSilent) return;
  clear_bar();
  const bool paint = coloured_ && !label.empty();
  to_stderr(
      fmt::format("{}{}{}{}\n", paint ? colour : "", label, paint ? kPlain : "", printable(text)));
}

void Console::warning(const Warning& warning) {
  if (!troubles_.is_new(warning)) return;
  const bool note = warning.finding.severity == Severity::kNote;
  say(note ? "note: " : "warning: ", note ? kBlue : kYellow, warning.message);
}

void Console::note(std::string_view text) {
  if (voice_ == Voice::kFull) say("", "", text);
}

void Console::error(std::string_view message) { say("error: ", kRed, message); }

void Console::print(std::string_view text) {
  if (voice_ == Voice::kSilent) return;
  clear_bar();
  const bool written =
      std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0;
  if (!written && errno != EPIPE) {  // A reader that has seen enough is no failure.
    throw RunFailed("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

}  // namespace scbd::cli
