// The files of a run. Each is replaced whole, so a reader needs no lock.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "analysis/draws.hpp"
#include "base/executor.hpp"
#include "diagnostics/result.hpp"

namespace scbd {

struct SavedRun {
  Result result;
  Draws draws;
};

class RunFolder {
 public:
  static constexpr const char* kConfig = "config.json";
  static constexpr const char* kResult = "result.json";
  static constexpr const char* kReport = "report.html";
  static constexpr const char* kPredictive = "predictive.csv";
  static constexpr const char* kGroups = "groups.csv";
  static constexpr const char* kNeeded = "needed.csv";
  static constexpr const char* kCheckpoint = "checkpoint.bin";
  // Of a run that is to replace a finished result, until it has.
  static constexpr const char* kPendingCheckpoint = "checkpoint-pending.bin";

  explicit RunFolder(std::string path) : path_(std::move(path)) {}

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string file(const std::string& name) const;
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] bool has_draws() const { return has(chain_name(kDraws, 0)); }

  // Whether it holds a finished run with a posterior.
  [[nodiscard]] bool has_posterior() const;

  // Each throws BadInput. A run that is unfinished gets the posterior of its draws so far.
  [[nodiscard]] Result read_result() const;
  [[nodiscard]] Result read_summary() const;
  [[nodiscard]] SavedRun read_run() const;

  // Of a finished run, with its calibrated draws and its tables.
  [[nodiscard]] SavedRun read_whole_run() const;
  [[nodiscard]] std::string read_text(const std::string& name) const;

  // Each throws RunFailed, and then has replaced nothing.
  void write_result(const Result& result) const;
  void write_report(const std::string& page) const;
  // The settings, the draws and the result, and for a finished run the report. They replace an
  // earlier posterior in one step. `executor` may be null.
  void write_run(const std::string& config, const Result& result, const Draws& draws,
                 const std::function<std::string()>& page, Executor* executor) const;
  void rename(const std::string& name, const std::string& new_name) const;

  void remove(const std::string& name) const;
  // Removes the plain and calibrated draws and the tables, and no file of the user's.
  void remove_draws() const;
  // Removes what a killed run left half written.
  void remove_partial_files() const;

 private:
  static constexpr const char* kDraws = "draws";
  static constexpr const char* kCalibrated = "calibrated";

  static std::string chain_name(const std::string& folder, size_t chain);
  // From `first` on, counted from zero.
  [[nodiscard]] std::vector<std::string> chain_files(const std::string& folder, size_t first) const;
  // Those of the stored result. Any other file of such a name is the user's own.
  [[nodiscard]] std::vector<std::string> table_files() const;
  [[nodiscard]] Draws read_chains(const std::string& folder, const Result& result) const;
  void remove_empty_folders() const;
  [[nodiscard]] std::vector<std::string> entries() const;

  std::string path_;
};

}  // namespace scbd
