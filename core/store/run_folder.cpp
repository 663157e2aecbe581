#include "store/run_folder.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <memory>

#include "analysis/summary.hpp"
#include "base/errors.hpp"
#include "base/limits.hpp"
#include "store/draws_csv.hpp"
#include "store/files.hpp"
#include "store/result_json.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kChainPrefix = "draws/chain-";
constexpr uint64_t kResultBytes = uint64_t{1} << 30;
constexpr uint64_t kChainBytes = 26 * limits::kDrawNumbers;

// The chain, counted from zero, that a name may belong to.
std::optional<size_t> chain_in(std::string_view name) {
  if (!name.starts_with(kChainPrefix)) return std::nullopt;
  size_t number = 0;
  std::from_chars(name.data() + kChainPrefix.size(), name.data() + name.size(), number);
  return number > 0 ? std::optional(number - 1) : std::nullopt;
}

std::string chain_config_name(size_t chain) {
  return std::string(kChainPrefix) + std::to_string(chain + 1) + "_config.json";
}

void summarise_so_far(SavedRun& run) {
  if (run.result.finished || run.draws.size() == 0) return;
  run.result.posterior.clear();
  for (size_t j = 0; j < run.draws.names.size(); ++j) {
    run.result.posterior.push_back(summarise(run.draws, j));
  }
  run.result.chains.resize(run.draws.chains.size(), {.acceptance = std::nan("")});
  for (size_t chain = 0; chain < run.draws.chains.size(); ++chain) {
    run.result.chains[chain].mean_sign = mean_sign(run.draws.chains[chain]);
  }
}

}  // namespace

std::string RunFolder::file(const std::string& name) const { return fs::path(path_) / name; }

bool RunFolder::has(const std::string& name) const {
  std::error_code error;
  return fs::exists(file(name), error);
}

std::string RunFolder::chain_name(size_t chain) {
  return std::string(kChainPrefix) + std::to_string(chain + 1) + ".csv";
}

std::vector<std::string> RunFolder::entries() const {
  std::vector<std::string> names;
  for (const std::string folder : {"", "draws/"}) {
    std::error_code error;
    for (const auto& entry : fs::directory_iterator(file(folder), error)) {
      names.push_back(folder + entry.path().filename().string());
    }
  }
  return names;
}

Result RunFolder::read_result() const {
  if (!has(kResult)) {
    throw BadInput("\"" + path_ + "\" is not the folder of a run: " +
                   (has("") ? "it has no result.json." : "there is no such folder."));
  }
  return parse_result(read_output(file(kResult), kResultBytes), file(kResult));
}

Result RunFolder::read_summary() const {
  Result result = read_result();
  return result.finished ? result : read_run().result;
}

SavedRun RunFolder::read_run() const {
  SavedRun run{.result = read_result()};
  run.draws.names = run.result.names;
  // A finished run must have every chain; a live one has those that it has written.
  const size_t expected = run.result.posterior.empty() ? 0 : run.result.chains.size();
  for (size_t chain = 0; run.result.finished ? chain < expected : has(chain_name(chain)); ++chain) {
    const std::string path = file(chain_name(chain));
    run.draws.chains.push_back(
        parse_chain_csv(read_output(path, kChainBytes), run.draws.names, path));
  }
  summarise_so_far(run);
  return run;
}

void RunFolder::write_result(const Result& result) const {
  write_file(file(kResult), result_text(result));
}

void RunFolder::write_report(const std::string& page) const { write_file(file(kReport), page); }

void RunFolder::write_run(const Result& result, const Draws& draws,
                          const std::function<std::string()>& page, Executor* executor) const {
  const size_t chains = draws.size() > 0 ? draws.chains.size() : 0;
  std::error_code error;  // Opening a chain's file reports it.
  if (chains > 0) fs::create_directory(file("draws"), error);

  // The result comes last, since it tells readers that the rest is there.
  std::vector<std::unique_ptr<AtomicFile>> files(2 * chains + 2);
  const auto stage = [&](size_t index) {
    const auto open = [&](const std::string& name, Flush flush) -> AtomicFile& {
      files[index] = std::make_unique<AtomicFile>(file(name), flush);
      return *files[index];
    };
    const Flush flush = flush_after(total_cost(result).seconds);
    if (index == 0) {
      if (!result.finished) return;
      open(kReport, Flush::kNo).write(page());
    } else if (index <= chains) {
      AtomicFile& csv = open(chain_name(index - 1), flush);
      write_chain_csv(result, draws, index - 1, [&](std::string_view piece) { csv.write(piece); });
    } else if (const size_t chain = index - 1 - chains; chain < chains) {
      open(chain_config_name(chain), flush)
          .write(chain_config_text(result, draws, chain, fs::path(chain_name(chain)).filename()));
    } else {
      open(kResult, flush).write(result_text(result));
    }
    files[index]->close();
  };
  if (executor != nullptr) {
    executor->for_each(files.size(), stage);
  } else {
    for (size_t index = 0; index < files.size(); ++index) stage(index);
  }

  if (!result.finished) remove(kReport);  // It would show an earlier state.
  remove_chains(chains);
  for (const auto& staged : files) {
    if (staged) staged->commit();
  }
}

void RunFolder::remove(const std::string& name) const {
  std::error_code error;
  fs::remove(file(name), error);
  if (error) throw RunFailed("cannot remove \"" + file(name) + "\": " + error.message() + ".");
}

void RunFolder::remove_chains(size_t first) const {
  for (const std::string& name : entries()) {
    const std::optional<size_t> chain = chain_in(name);
    if (!chain || *chain < first) continue;
    if (name == chain_name(*chain) || name == chain_config_name(*chain)) remove(name);
  }
  std::error_code holds_other_files;
  if (first == 0 && fs::is_directory(fs::symlink_status(file("draws"), holds_other_files))) {
    fs::remove(file("draws"), holds_other_files);
  }
}

void RunFolder::remove_partial_files() const {
  for (const std::string& name : entries()) {
    if (name.ends_with(AtomicFile::kSuffix)) remove(name);
  }
}

}  // namespace scbd
