#include "store/run_folder.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <memory>

#include "analysis/summary.hpp"
#include "base/errors.hpp"
#include "base/limits.hpp"
#include "input/binary_table.hpp"
#include "input/table_reader.hpp"
#include "store/draws_csv.hpp"
#include "store/files.hpp"
#include "store/joint_replacement.hpp"
#include "store/result_json.hpp"
#include "store/table_csv.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;

constexpr uint64_t kResultBytes = uint64_t{1} << 30;
constexpr uint64_t kChainBytes = 26 * limits::kDrawNumbers;

// The chain, counted from zero, that a name may belong to.
std::optional<size_t> chain_in(const std::string& folder, std::string_view name) {
  const std::string prefix = folder + "/chain-";
  if (!name.starts_with(prefix)) return std::nullopt;
  size_t number = 0;
  std::from_chars(name.data() + prefix.size(), name.data() + name.size(), number);
  return number > 0 ? std::optional(number - 1) : std::nullopt;
}

std::string chain_config_name(const std::string& folder, size_t chain) {
  return folder + "/chain-" + std::to_string(chain + 1) + "_config.json";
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

std::string RunFolder::chain_name(const std::string& folder, size_t chain) {
  return folder + "/chain-" + std::to_string(chain + 1) + ".csv";
}

std::vector<std::string> RunFolder::entries() const {
  std::vector<std::string> names;
  for (const std::string folder : {"", "draws/", "calibrated/", "tables/"}) {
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
  return parse_result(read_text(kResult), file(kResult));
}

Result RunFolder::read_summary() const {
  Result result = read_result();
  return result.finished ? result : read_run().result;
}

Draws RunFolder::read_chains(const std::string& folder, const Result& result) const {
  Draws draws{result.names};
  // A finished run must have every chain; a live one has those that it has written.
  const size_t expected = result.posterior.empty() ? 0 : result.chains.size();
  for (size_t chain = 0; result.finished ? chain < expected : has(chain_name(folder, chain));
       ++chain) {
    const std::string path = file(chain_name(folder, chain));
    draws.chains.push_back(parse_chain_csv(read_output(path, kChainBytes), draws.names, path));
  }
  return draws;
}

SavedRun RunFolder::read_run() const {
  SavedRun run{.result = read_result()};
  run.draws = read_chains(kDraws, run.result);
  summarise_so_far(run);
  return run;
}

SavedRun RunFolder::read_whole_run() const {
  SavedRun run = read_run();
  Result& result = run.result;
  if (!result.finished || result.posterior.empty()) {
    throw BadInput("\"" + path_ +
                   "\" holds no posterior yet. Go on with --resume, or read what it "
                   "has with \"scbd summary\".");
  }
  if (result.checks.calibrated()) {
    result.checks.calibration->draws =
        std::make_shared<const Draws>(read_chains(kCalibrated, result));
  }
  for (auto& [name, table] : result.tables) {
    table = std::make_shared<const RowTable>(read_binary_table(file(binary_table_path(name))));
  }
  // Release 1.1 kept this one table, and as text alone.
  if (result.checks.fit && result.tables.empty() && has(kPredictive)) {
    result.tables["predictive"] = std::make_shared<const RowTable>(
        as_rows(read_table(file(kPredictive), {.missing_marks = {{"NA"}},
                                               .comment = "",
                                               .decimal = '.',
                                               .header = TableFormat::kFirstLine})));
  }
  return run;
}

std::string RunFolder::read_text(const std::string& name) const {
  return read_output(file(name), kResultBytes);
}

void RunFolder::write_result(const Result& result) const {
  write_file(file(kResult), result_text(result));
}

void RunFolder::write_report(const std::string& page) const { write_file(file(kReport), page); }

void RunFolder::write_run(const std::string& config, const Result& result, const Draws& draws,
                          const std::function<std::string()>& page, Executor* executor) const {
  struct Output {
    std::string name;
    std::function<void(AtomicFile&)> write;
  };
  std::vector<Output> outputs{{kConfig, [&](AtomicFile& json) { json.write(config); }}};
  const auto add_chains = [&](const std::string& folder, const Draws* set) -> size_t {
    if (set == nullptr || set->size() == 0) return 0;
    std::error_code error;  // Opening a chain's file reports it.
    fs::create_directory(file(folder), error);
    for (size_t chain = 0; chain < set->chains.size(); ++chain) {
      const std::string name = chain_name(folder, chain);
      outputs.push_back({name, [&result, set, chain](AtomicFile& csv) {
                           write_chain_csv(result, *set, chain,
                                           [&](std::string_view piece) { csv.write(piece); });
                         }});
      outputs.push_back(
          {chain_config_name(folder, chain), [&result, set, chain, name](AtomicFile& json) {
             json.write(chain_config_text(result, *set, chain, fs::path(name).filename()));
           }});
    }
    return set->chains.size();
  };
  const DataChecks& checks = result.checks;
  if (result.finished) outputs.push_back({kReport, [&](AtomicFile& html) { html.write(page()); }});
  const size_t chains = add_chains(kDraws, &draws);
  const size_t calibrated =
      add_chains(kCalibrated, checks.calibration ? checks.calibration->draws.get() : nullptr);
  const auto add_csv = [&](const char* name, const std::function<std::string()>& text) {
    outputs.push_back({name, [text](AtomicFile& csv) { csv.write(text()); }});
  };
  if (result.groups) add_csv(kGroups, [&] { return groups_csv(result); });
  for (const auto& entry : result.tables) {
    std::error_code error;  // Opening the file reports it.
    fs::create_directory(file("tables"), error);
    const RowTable& table = *entry.second;
    outputs.push_back({binary_table_path(entry.first), [&table](AtomicFile& binary) {
                         write_binary_table(table,
                                            [&](std::string_view piece) { binary.write(piece); });
                       }});
    if (entry.first == "predictive") add_csv(kPredictive, [&table] { return table_csv(table); });
    if (entry.first == "needed") add_csv(kNeeded, [&table] { return table_csv(table); });
  }
  // The result comes last, since it tells readers that the rest is there.
  outputs.push_back({kResult, [&](AtomicFile& json) { json.write(result_text(result)); }});

  std::vector<std::unique_ptr<AtomicFile>> files(outputs.size());
  const auto stage = [&](size_t index) {
    const Output& output = outputs[index];
    files[index] = std::make_unique<AtomicFile>(
        file(output.name),
        output.name == kReport ? Flush::kNo : flush_after(total_cost(result).seconds));
    output.write(*files[index]);
    files[index]->close();
  };
  if (executor != nullptr) {
    executor->for_each(files.size(), stage);
  } else {
    for (size_t index = 0; index < files.size(); ++index) stage(index);
  }

  // What is not written anew would show an earlier state.
  std::vector<std::string> outdated = chain_files(kDraws, chains);
  for (const std::string& name : chain_files(kCalibrated, calibrated)) outdated.push_back(name);
  if (!result.finished) outdated.emplace_back(kReport);
  for (const std::string& name : table_files()) {
    if (std::ranges::count(outputs, name, &Output::name) == 0) outdated.push_back(name);
  }
  if (has_posterior()) {
    std::vector<Replacement> replacements;
    replacements.reserve(outdated.size() + files.size());
    for (const std::string& name : outdated) replacements.push_back({name, ""});
    for (size_t i = 0; i < files.size(); ++i) {
      replacements.push_back({outputs[i].name, files[i]->staged_path()});
    }
    begin_replacement(path_, replacements);
  }
  for (const std::string& name : outdated) remove(name);
  for (const auto& staged : files) staged->commit();
  settle_replacement(path_);
  remove_empty_folders();
}

void RunFolder::rename(const std::string& name, const std::string& new_name) const {
  std::error_code error;
  fs::rename(file(name), file(new_name), error);
  if (error) throw RunFailed("cannot write \"" + file(new_name) + "\": " + error.message() + ".");
}

void RunFolder::remove(const std::string& name) const {
  std::error_code error;
  fs::remove(file(name), error);
  if (error) throw RunFailed("cannot remove \"" + file(name) + "\": " + error.message() + ".");
}

void RunFolder::remove_draws() const {
  for (const char* folder : {kDraws, kCalibrated}) {
    for (const std::string& name : chain_files(folder, 0)) remove(name);
  }
  for (const std::string& name : table_files()) remove(name);
  remove_empty_folders();
}

std::vector<std::string> RunFolder::chain_files(const std::string& folder, size_t first) const {
  std::vector<std::string> names = entries();
  std::erase_if(names, [&](const std::string& name) {
    const std::optional<size_t> chain = chain_in(folder, name);
    return !chain || *chain < first ||
           (name != chain_name(folder, *chain) && name != chain_config_name(folder, *chain));
  });
  return names;
}

void RunFolder::remove_empty_folders() const {
  for (const char* folder : {kDraws, kCalibrated, "tables"}) {
    std::error_code holds_files;
    if (fs::is_directory(fs::symlink_status(file(folder), holds_files))) {
      fs::remove(file(folder), holds_files);
    }
  }
}

std::vector<std::string> RunFolder::table_files() const {
  std::vector<std::string> names;
  try {
    const Result result = read_result();
    for (const auto& entry : result.tables) names.push_back(binary_table_path(entry.first));
    if (result.checks.fit && result.checks.fit->simulated_rows > 0) names.emplace_back(kPredictive);
    if (result.groups) names.emplace_back(kGroups);
    if (result.tables.contains("needed")) names.emplace_back(kNeeded);
  } catch (const BadInput&) {  // NOLINT(bugprone-empty-catch): no result owns nothing.
  }
  std::erase_if(names, [&](const std::string& name) { return !has(name); });
  return names;
}

bool RunFolder::has_posterior() const {
  try {
    const Result result = read_result();
    return result.finished && !result.posterior.empty();
  } catch (const BadInput&) {
    return false;
  }
}

void RunFolder::remove_partial_files() const {
  settle_replacement(path_);
  for (const std::string& name : entries()) {
    if (name.ends_with(AtomicFile::kSuffix)) remove(name);
  }
}

}  // namespace scbd
