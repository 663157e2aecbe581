#include "store/run_identity.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "base/format.hpp"
#include "base/hash.hpp"
#include "input/run_file.hpp"
#include "runtime/library.hpp"
#include "store/files.hpp"

namespace scbd {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(RunIdentity, config, seed, data, plugins, bundled,
                                                installation, scripts, as_release_1_1, stage, draws)

namespace {

namespace fs = std::filesystem;
using SortedJson = nlohmann::json;
using Changes = std::vector<std::string>;

std::string dump(const SortedJson& node) {
  return node.dump(-1, ' ', false, SortedJson::error_handler_t::replace);
}

// Empty for what is no readable file, or too large to be code.
std::string file_hash(const std::string& path) {
  try {
    return to_hex(hash_bytes(read_output(path, uint64_t{256} << 20)));
  } catch (const BadInput&) {
    return "";
  }
}

std::string this_installation() {
  struct stat program {};
  ::stat(host_binary().c_str(), &program);
  return fmt::format("{}-{}", program.st_size, program.st_mtime);
}

// With no rule named, any may enter the race.
std::vector<Origin> origins_of(const Problem& problem) {
  std::vector<Origin> origins = problem.loss.record().origins;
  const std::vector<std::string>& named = problem.settings.blocks.rules;
  for (const auto& rule : problem.registry->rules()) {
    if (named.empty() || std::ranges::count(named, rule.name) > 0) origins.push_back(rule.origin);
  }
  return origins;
}

RunIdentity::Hashes scripts_of(const Settings& settings) {
  RunIdentity::Hashes scripts;
  for (const SortedJson& value : SortedJson::parse(settings.loss.simulator_options).flatten()) {
    if (!value.is_string()) continue;
    const auto name = value.get<std::string>();
    const std::string hash = file_hash(fs::path(settings.folder) / name);
    if (!hash.empty()) scripts[name] = hash;
  }
  return scripts;
}

// Without what a resumed run may change, or what the hashes cover.
SortedJson comparable(Settings settings) {
  const SamplerSettings usual;
  settings.sampler.draws = usual.draws;
  settings.sampler.target_ess = usual.target_ess;
  settings.sampler.max_draws = usual.max_draws;
  settings.budget_calls.reset();
  // Earlier releases stored "common" where the key was absent.
  settings.audit.common_streams = settings.audit.common_streams.value_or(true);
  // The surrogate and the signed sampler share their simulations, so a run may go from one to the
  // other.
  if (settings.sampler.method.needs == Extension::kFeatures) settings.sampler.method = usual.method;
  settings.sampler.method_given = true;
  settings.checkpoint_seconds.reset();
  settings.study = {};
  settings.seed = 0;
  return SortedJson::parse(config_text(settings));
}

// Through today's parser, so that a key which is newer than the checkpoint takes its default.
Settings settings_of(const RunIdentity& identity) { return parse_run_file(identity.config, "/"); }

// A later version of a plugin may have more options. At their defaults they change nothing.
void add_new_defaults(std::string& options, const std::string& now, const char* schema_text) {
  if (schema_text == nullptr) return;
  const SortedJson schema = SortedJson::parse(schema_text, nullptr, false);
  const SortedJson wanted = SortedJson::parse(now);
  SortedJson filled = SortedJson::parse(options);
  for (const auto& [key, value] : wanted.items()) {
    const auto place = SortedJson::json_pointer("/properties") / key / "default";
    if (schema.contains(place) && schema.at(place) == value) filled.emplace(key, value);
  }
  options = dump(filled);
}

// The hash of the cells covers what these keys do, so one may be added when a message asks for it.
void forget_how_the_table_is_read(Settings& settings) {
  settings.loss.format = {};
  SortedJson options = SortedJson::parse(settings.loss.options);
  options.erase("levels");
  options.erase("columns");
  settings.loss.options = dump(options);
}

// The messages of errors advise these settings, and none of them changes what a run has kept.
void accept_advice(Settings& before, const Settings& now, uint64_t draws) {
  if (before.loss.failures == Failures::kError) before.loss.failures = now.loss.failures;
  SortedJson options = SortedJson::parse(before.loss.simulator_options);
  if (const SortedJson wanted = SortedJson::parse(now.loss.simulator_options);
      now.loss.simulator == "command" && wanted.contains("timeout")) {
    options["timeout"] = wanted["timeout"];
    before.loss.simulator_options = dump(options);
  }
  if (draws > 0) return;
  before.blocks = now.blocks;
  before.screen = now.screen;
  before.audit = now.audit;
  before.sampler.initial = now.sampler.initial;
}

void compare_lengths(const SamplerSettings& before, const SamplerSettings& now, uint64_t held,
                     Changes& changes) {
  const size_t most = now.draws.value_or(now.max_draws);
  if (most < held) {
    changes.push_back(
        fmt::format("the run file allows {} draws a chain (sampler.{}), but the "
                    "checkpoint holds {}",
                    most, now.draws ? "draws" : "max_draws", held));
  } else if (now.draws && before.draws && *now.draws < *before.draws) {
    changes.push_back(fmt::format("the run file lowers sampler.draws from {}", *before.draws));
  } else if (!now.draws && !before.draws && now.target_ess < before.target_ess) {
    changes.push_back(
        fmt::format("the run file lowers sampler.target_ess from {}", before.target_ess));
  }
}

void compare_settings(const RunIdentity& earlier, const RunIdentity& current,
                      const Problem& problem, Changes& changes) {
  Settings before = settings_of(earlier);
  Settings now = settings_of(current);
  forget_how_the_table_is_read(before);
  forget_how_the_table_is_read(now);
  accept_advice(before, now, earlier.draws);
  compare_lengths(before.sampler, now.sampler, earlier.draws, changes);
  add_new_defaults(before.loss.options, now.loss.options,
                   problem.registry->loss(now.loss.name).table.options_schema);
  if (!now.loss.simulator.empty()) {
    add_new_defaults(before.loss.simulator_options, now.loss.simulator_options,
                     problem.registry->simulator(now.loss.simulator).table.options_schema);
  }
  const SortedJson old_config = comparable(before);
  const SortedJson new_config = comparable(now);
  for (const SortedJson& step : SortedJson::diff(old_config, new_config)) {
    auto key = step["path"].get<std::string>();
    if (key.ends_with("/-")) key.resize(key.size() - 2);  // A list has grown.
    const auto value = [place = SortedJson::json_pointer(key)](const SortedJson& config) {
      return config.contains(place) ? shortened(dump(config.at(place)), 60) : "absent";
    };
    std::ranges::replace(key, '/', '.');
    changes.push_back(fmt::format("the run file has changed: {} was {} and is now {}",
                                  key.substr(1), value(old_config), value(new_config)));
  }
}

// Other blocks may come from other rules.
void compare_plugins(const RunIdentity::Hashes& before, const RunIdentity::Hashes& now,
                     bool other_blocks, Changes& changes) {
  for (const auto& [name, hash] : before) {
    if (!other_blocks && !now.contains(name))
      changes.push_back("the plugin \"" + name + "\" is no longer in use");
  }
  for (const auto& [name, hash] : now) {
    const auto found = before.find(name);
    if (found == before.end() ? !other_blocks : found->second != hash) {
      changes.push_back("the plugin \"" + name + "\" has changed");
    }
  }
}

uint64_t hash_of_all_data(const Problem& problem) {
  uint64_t cells = problem.loss.record().data_hash;
  for (size_t g = 0; g < problem.groups.labels.size(); ++g) {
    Fingerprint group(problem.groups.labels[g]);
    for (const size_t place : problem.groups.rows[g]) group.integer(place);
    cells = group.integer(cells).value();
  }
  for (const auto& table : problem.simulations) {
    for (const TableColumn& column : table->columns) {
      cells = Fingerprint(column.name).numbers(column.values).integer(cells).value();
    }
  }
  const std::vector<uint32_t>& clusters = problem.rows.dependence.clusters;
  if (clusters.empty() || problem.beta_source != BetaSource::kData) return cells;
  return hash_bytes(
      {reinterpret_cast<const char*>(clusters.data()), sizeof(uint32_t) * clusters.size()}, cells);
}

}  // namespace

std::string RunIdentity::fingerprint() const {
  const SortedJson parts{comparable(settings_of(*this)), seed, data, plugins};
  return to_hex(hash_bytes(dump(parts)));
}

std::string RunIdentity::text() const { return dump(*this); }

RunIdentity identify(const Problem& problem) {
  const LossRecord& record = problem.loss.record();
  Settings settings = problem.settings;
  settings.plugins.clear();
  settings.loss.data.clear();
  settings.loss.simulations.clear();
  settings.loss.options = record.options;
  if (!record.simulator_options.empty()) settings.loss.simulator_options = record.simulator_options;
  settings.folder = "/";
  // Calibration follows sampling, so a resumed run may change it, unless it bears on beta.
  settings.calibration.enabled.reset();
  if (problem.beta_source != BetaSource::kData) settings.calibration = {};
  RunIdentity identity{.config = config_text(settings),
                       .seed = settings.seed,
                       .data = to_hex(hash_of_all_data(problem)),
                       .installation = this_installation(),
                       .scripts = scripts_of(problem.settings),
                       .as_release_1_1 = settings.loss.format.as_release_1_1};
  for (const Origin& origin : origins_of(problem)) {
    (origin.bundled() ? identity.bundled : identity.plugins)[origin.plugin] =
        origin.version + " " + file_hash(origin.path);
  }
  return identity;
}

RunIdentity parse_identity(const std::string& text) {
  try {
    return SortedJson::parse(text).get<RunIdentity>();
  } catch (const SortedJson::exception& error) {
    throw BadInput(std::string("the checkpoint is damaged: ") + error.what());
  }
}

bool choice_of_blocks_changed(const RunIdentity& earlier, const RunIdentity& now) {
  const auto choice = [](const RunIdentity& identity) {
    SortedJson config = comparable(settings_of(identity));
    return SortedJson{config["blocks"], config["screen"], config["audit"], config["sampler"]};
  };
  return choice(earlier) != choice(now);
}

std::string changes_since(const RunIdentity& earlier, const RunIdentity& now,
                          const Problem& problem) {
  Changes changes;
  if (earlier.seed != now.seed) {
    changes.push_back(
        fmt::format("the run file has changed: seed was {} and is now {}", earlier.seed, now.seed));
  }
  compare_settings(earlier, now, problem, changes);
  // Other settings may read other cells and use other plugins, though no file has changed.
  if (!changes.empty()) return fmt::to_string(fmt::join(changes, "; "));

  if (earlier.data != now.data) {
    changes.push_back("the data file \"" + problem.settings.loss.data +
                      "\" has changed, or the way in which it is read" +
                      (problem.simulations.empty() ? "" : ", or loss.simulations"));
  }
  const bool other_blocks = choice_of_blocks_changed(earlier, now);
  compare_plugins(earlier.plugins, now.plugins, other_blocks, changes);
  if (earlier.installation == now.installation) {
    compare_plugins(earlier.bundled, now.bundled, other_blocks, changes);
  }
  for (const auto& [name, hash] : earlier.scripts) {
    if (now.scripts.contains(name) && now.scripts.at(name) != hash) {
      changes.push_back("the simulator's file \"" + name + "\" has changed");
    }
  }
  return fmt::to_string(fmt::join(changes, "; "));
}

}  // namespace scbd
