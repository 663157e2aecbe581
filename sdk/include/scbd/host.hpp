// host.h for C++17: handles free themselves, and a failed call throws a Failure with its status.
#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cpp/context.hpp"
#include "cpp/errors.hpp"
#include "host.h"

namespace scbd::sdk {

class Host {
 public:
  Host() {
    scbd_host* host = nullptr;
    checked(scbd_host_create, &host);
    host_.reset(host);
  }

  // For a class as plugin.hpp describes it: add(loss_table<MyLoss>()).
  void add(const scbd_loss* loss) { checked(scbd_host_add_loss, get(), loss); }
  void add(const scbd_rule* rule) { checked(scbd_host_add_rule, get(), rule); }
  void add(const scbd_simulator* simulator) { checked(scbd_host_add_simulator, get(), simulator); }

  void add_plugin_folder(const std::string& folder) {
    checked(scbd_host_add_plugin_folder, get(), folder.c_str());
  }

  void add_table(const std::string& name, const std::vector<Column>& columns) {
    std::vector<const char*> names(columns.size());
    std::vector<std::vector<const char*>> levels(columns.size());
    std::vector<scbd_column> views(columns.size());
    std::vector<const scbd_column*> pointers(columns.size());
    for (size_t j = 0; j < columns.size(); ++j) {
      names[j] = columns[j].name.c_str();
      for (const std::string& level : columns[j].levels) levels[j].push_back(level.c_str());
      views[j] = {sizeof(scbd_column),
                  static_cast<uint32_t>(levels[j].size()),
                  columns[j].values.size(),
                  columns[j].values.data(),
                  levels[j].data(),
                  (columns[j].ordered ? SCBD_CELLS_ORDERED : 0) |
                      (columns[j].logical ? SCBD_CELLS_LOGICAL : 0)};
      pointers[j] = &views[j];
    }
    checked(scbd_host_add_table, get(), name.c_str(), names.data(), pointers.data(),
            static_cast<uint32_t>(columns.size()));
  }

  [[nodiscard]] scbd_host* get() const { return host_.get(); }

 private:
  std::unique_ptr<scbd_host, void (*)(scbd_host*)> host_{nullptr, scbd_host_destroy};
};

// The fields of scbd_run_options. An empty text stands for null.
struct RunOptions {
  uint32_t flags = 0;
  std::string json{};
  std::string folder{};
  std::string path{};
  std::vector<std::string> overrides{};
  std::string output_folder{};
  uint32_t threads = 0;
  // What either throws cancels the run, and comes out of `execute`.
  std::function<void(const scbd_progress&)> progress{};
  std::function<void(const std::string& code, const std::string& message)> warning{};
};

class Run {
 public:
  Run(const Host& host, RunOptions options) : options_(std::move(options)) {
    const auto text = [](const std::string& own) { return own.empty() ? nullptr : own.c_str(); };
    std::vector<const char*> overrides(options_.overrides.size() + 1);
    for (size_t i = 0; i + 1 < overrides.size(); ++i) overrides[i] = options_.overrides[i].c_str();
    scbd_run_options raw{};
    raw.size = sizeof(raw);
    raw.flags = options_.flags;
    raw.json = text(options_.json);
    raw.folder = text(options_.folder);
    raw.path = text(options_.path);
    raw.overrides = overrides.data();
    raw.output_folder = text(options_.output_folder);
    raw.threads = options_.threads;
    raw.user = this;
    raw.progress = [](void* user, const scbd_progress* progress) {
      static_cast<Run*>(user)->notify(&RunOptions::progress, *progress);
    };
    raw.warning = [](void* user, const char* code, const char* message) {
      static_cast<Run*>(user)->notify(&RunOptions::warning, code, message);
    };
    checked(scbd_run_create, host.get(), &raw, &run_);
  }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() { scbd_run_destroy(run_); }

  void execute() {
    try {
      checked(scbd_run_execute, run_);
    } catch (const Failure&) {
      if (!thrown_) throw;
    }
    if (thrown_) std::rethrow_exception(thrown_);
  }

  void cancel() noexcept { scbd_run_cancel(run_, nullptr); }

  [[nodiscard]] std::string result() const { return read_text(scbd_run_result); }
  [[nodiscard]] std::string summary() const { return read_text(scbd_run_summary); }

  // Views that live as long as this run.
  [[nodiscard]] std::vector<scbd_chain> chains() const { return read_chains(scbd_run_chain); }
  // Empty when the run was not calibrated.
  [[nodiscard]] std::vector<scbd_chain> calibrated_chains() const {
    std::vector<scbd_chain> all = read_chains(scbd_run_calibrated_chain);
    if (!all.empty() && all.front().draw_count == 0) all.clear();
    return all;
  }
  [[nodiscard]] scbd_predictive predictive() const {
    scbd_predictive rows{};
    rows.size = sizeof(rows);
    checked(scbd_run_predictive, run_, &rows);
    return rows;
  }

 private:
  template <class Reader>
  std::vector<scbd_chain> read_chains(Reader reader) const {
    uint32_t count = 0;
    checked(scbd_run_chain_count, run_, &count);
    std::vector<scbd_chain> all(count);
    for (uint32_t index = 0; index < count; ++index) {
      all[index].size = sizeof(scbd_chain);
      checked(reader, run_, index, &all[index]);
    }
    return all;
  }

  template <class Callback, class... Arguments>
  void notify(Callback RunOptions::*callback, const Arguments&... arguments) noexcept {
    if (thrown_ || !(options_.*callback)) return;
    try {
      (options_.*callback)(arguments...);
    } catch (...) {
      thrown_ = std::current_exception();
      cancel();
    }
  }

  template <class Reader>
  std::string read_text(Reader reader) const {
    const char* text = nullptr;
    checked(reader, run_, &text);
    return text;
  }

  RunOptions options_;
  std::exception_ptr thrown_;
  scbd_run* run_ = nullptr;
};

}  // namespace scbd::sdk
