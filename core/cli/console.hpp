// The terminal: results on standard output; progress, warnings and errors on standard error.
#pragma once

#include <chrono>
#include <set>
#include <string>
#include <string_view>

#include "base/observer.hpp"

namespace scbd::cli {

class Console : public Observer {
 public:
  enum class Voice { kFull, kNoProgress, kSilent };

  explicit Console(Voice voice);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() override;

  // A live bar on a terminal; in a log, a line for each stage and then ever fewer.
  void progress(const Progress& progress) override;
  // Shows each warning once.
  void warning(const Warning& warning) override;
  // A remark on the way, which --quiet hides.
  void note(std::string_view text) override;
  void error(std::string_view message);
  // Throws RunFailed when standard output cannot take it.
  void print(std::string_view text);

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] std::string describe(const Progress& progress, Clock::time_point now) const;
  void draw_bar(const Progress& progress, const std::string& description);
  void clear_bar();
  void say(std::string_view label, std::string_view colour, std::string_view text);

  Voice voice_;
  bool live_;
  bool coloured_;
  Troubles troubles_;
  std::set<std::string> logged_stages_;
  std::string stage_;
  Clock::time_point stage_start_;
  double stage_start_share_ = 0;
  Clock::time_point next_update_;
  Clock::duration log_interval_ = std::chrono::seconds(5);
  size_t bar_width_ = 0;  // Of what is on the screen now.
};

}  // namespace scbd::cli
