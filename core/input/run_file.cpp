#include "input/run_file.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <random>

#include "base/limits.hpp"
#include "input/run_file/assignment.hpp"
#include "input/run_file/json_text.hpp"
#include "input/run_file/keys.hpp"
#include "input/text_file.hpp"

namespace scbd {

struct RunFileSource {
  std::string name;  // Empty for a text that a program made, whose one line the user never sees.
  std::string text;
  std::vector<std::pair<std::string, std::string>> assignments;  // The key, and the whole.
};

namespace {

using codec::Codec;
using codec::field;
using codec::Json;
using codec::Node;

Codec<std::vector<std::string>> paths() {
  const Codec<std::string> path = codec::text();
  return {codec::any_of({path.schema, {{"type", "array"}, {"items", path.schema}}}),
          [=](const Node& node) {
            if (!node.value.is_array()) {
              return std::vector{path.read(node)};
            }
            return node.value.empty() ? std::vector<std::string>()
                                      : read_items(path, node, limits::kCandidates);
          }};
}

const Codec<Settings>& run_file_keys() {
  using S = Settings;
  static const Codec<S> kKeys = codec::record<S>(
      {field("seed", &S::seed, codec::integer(0, UINT64_MAX),
             "Fixes every random number. If absent, one is drawn and recorded."),
       field("folder", &S::folder, codec::text(),
             "Where relative paths start. If absent, the run file's own folder."),
       field("plugins", &S::plugins, paths(), "Extra plugin libraries, or folders of them."),
       field("loss", &S::loss, codec::loss_keys(), "The loss and its data."),
       field("groups", &S::groups, codec::group_keys(),
             "Rows in groups, such as subjects, each with its own values of some parameters."),
       field("beta", &S::beta, codec::beta_keys(),
             "The posterior is proportional to prior * exp(-beta * loss). If absent or auto, the "
             "loss's own, or else chosen from the data."),
       field("calibration", &S::calibration, codec::calibration_keys(),
             "Whether to add calibrated intervals, and how rows depend on each other. If absent, "
             "on when beta is chosen from the data."),
       field("prior", &S::prior, codec::prior_keys(), "For each parameter, or \"*\" for the rest."),
       field("blocks", &S::blocks, codec::block_keys(),
             "One value fixes a choice, a list gives candidates, and auto leaves it open."),
       field("screen", &S::screen, codec::screen_keys(), "The check for stable signs, or false."),
       field("audit", &S::audit, codec::audit_keys(),
             "The check of the remaining error, or false."),
       field("sampler", &S::sampler, codec::sampler_keys(), "The chains."),
       field("budget", &S::budget_calls, codec::budget_keys(), "A limit on the cost of the run."),
       field("study", &S::study, codec::study_keys(), "For `scbd study`; a run ignores it."),
       field("simulate", &S::simulate, codec::simulate_keys(),
             "For `scbd simulate`; a run ignores it."),
       field("recover", &S::recover, codec::recover_keys(),
             "For `scbd recover`; a run ignores it."),
       field("checkpoint", &S::checkpoint_seconds, codec::checkpoint_keys(),
             "How often to save the run, or false."),
       {"$schema",
        {{"description", "For editors; ignored."}, {"type", "string"}},
        [](const Node&, S&) {},
        [](const S&) { return Json(); }}},
      {"loss", "prior"}, false);
  return kKeys;
}

// What no single key shows.
void check_together(const Settings& settings, const Node& root) {
  const SamplerSettings& sampler = settings.sampler;
  const std::vector<size_t>& counts = settings.blocks.block_counts;
  if (sampler.draws && root.member("sampler").has("target_ess")) {
    throw BadSetting("sampler.target_ess", R"(give either "draws" or "target_ess", not both.)");
  }
  if (sampler.method.corrected && std::ranges::count(counts, 1) > 0) {
    throw BadSetting("blocks.K", "K = 1 is too few: the Bessel correction needs K of at least 2.");
  }
  if (sampler.refresh && !counts.empty() && *sampler.refresh > std::ranges::max(counts)) {
    throw BadSetting("sampler.refresh", fmt::format("cannot redraw {} of only K = {} blocks.",
                                                    *sampler.refresh, std::ranges::max(counts)));
  }
  if (sampler.refresh && !sampler.method.uses_blocks) {
    throw BadSetting("sampler.refresh", "only the methods scbd and uncorrected redraw blocks.");
  }
  if (sampler.initial.size() > 1 && sampler.initial.size() != sampler.chains) {
    throw BadSetting("sampler.initial",
                     fmt::format("there are {} states for {} chains; give one, or one for each.",
                                 sampler.initial.size(), sampler.chains));
  }
}

// With the rule, K and B fixed, the rest are as in the paper.
void complete_fixed_blocks(BlockSettings& blocks) {
  if (blocks.rules.size() != 1 || blocks.block_counts.size() != 1 ||
      blocks.block_sizes.size() != 1) {
    return;
  }
  const BlockDesign plain;
  const auto complete = [](auto& candidates, auto value) {
    if (candidates.empty()) {
      candidates.push_back(value);
    }
  };
  complete(blocks.widenings, plain.widen);
  complete(blocks.tents, plain.tent);
  complete(blocks.estimators, plain.estimator);
}

void apply_assignments(const Overrides& overrides, Json& document, RunFileSource& source) {
  for (const std::string& assignment : overrides.assignments) {
    const std::string key = assign(document, assignment);
    source.assignments.emplace_back(key, assignment);
    // Two ways to say how long to sample: the later one stands.
    for (const auto& [given, other] : {std::pair{"draws", "target_ess"}, {"target_ess", "draws"}}) {
      if (key == fmt::format("sampler.{}", given) && document.contains("sampler") &&
          document["sampler"].contains(given) && document["sampler"][given].is_number()) {
        document["sampler"].erase(other);
      }
    }
  }
}

constexpr const char* kUnnamedText = "the run file";

Settings parse(std::string bytes, const std::string& name, const std::string& folder,
               const Overrides& overrides) {
  auto source = std::make_shared<RunFileSource>();
  source->text = without_comments(decode_text(std::move(bytes), name));
  if (name != kUnnamedText || source->text.find_first_of("\r\n") != std::string::npos)
    source->name = name;
  Json document = parse_json(source->text, name);
  if (document.is_object()) {
    apply_assignments(overrides, document, *source);
  }
  const Node root{document, ""};
  Settings settings;
  try {
    settings = run_file_keys().read(root);
    check_together(settings, root);
  } catch (const BadSetting& failure) {
    throw located(failure, {.source = source});
  }
  settings.source = source;
  complete_fixed_blocks(settings.blocks);
  settings.folder = resolve_path(folder, settings.folder.empty() ? "." : settings.folder);
  for (std::string& plugin : settings.plugins) {
    plugin = resolve_path(settings.folder, plugin);
  }
  settings.seed_was_drawn = !overrides.seed && !root.has("seed");
  // 31 bits, so that R and JavaScript read a drawn seed back exactly.
  settings.seed = settings.seed_was_drawn ? std::random_device()() >> 1
                                          : overrides.seed.value_or(settings.seed);
  return settings;
}

std::string pretty(const Json& document) {
  return document.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

Settings read_run_file(const std::string& path, const Overrides& overrides) {
  return parse(read_input(path, limits::kRunFileBytes, "the run file"), path,
               std::filesystem::path(path).parent_path().string(), overrides);
}

Settings parse_run_file(std::string_view bytes, const std::string& folder,
                        const Overrides& overrides) {
  if (bytes.size() > limits::kRunFileBytes) {
    throw BadInput(fmt::format("the run file is larger than the limit of {} MiB",
                               limits::kRunFileBytes >> 20));
  }
  return parse(std::string(bytes), kUnnamedText, folder, overrides);
}

BadInput located(const BadSetting& failure, const Settings& settings) {
  if (!settings.source || settings.source->name.empty()) return BadInput(failure.what());
  const RunFileSource& source = *settings.source;
  const size_t line = line_of_key(source.text, failure.key());
  std::string place = line > 0 ? fmt::format("{}, line {}", source.name, line) : source.name;
  for (const auto& [key, assignment] : source.assignments) {
    if (key_within(failure.key(), key)) {
      place = "--set " + excerpt(assignment);
    } else if (key_within(key, failure.key())) {
      place += " with --set " + excerpt(assignment);
    }
  }
  return BadInput(fmt::format("{}: {}", place, failure.what()));
}

std::string config_text(const Settings& settings) {
  Settings resolved = settings;
  if (!resolved.loss.data.empty()) {
    resolved.loss.data = resolve_path(settings.folder, settings.loss.data);
  }
  for (std::string& path : resolved.loss.simulations) path = resolve_path(settings.folder, path);
  return pretty(run_file_keys().write(resolved));
}

std::string_view run_file_schema() {
  static const std::string kSchema = [] {
    Json schema = {{"$schema", "http://json-schema.org/draft-07/schema#"},
                   {"title", "An scbd run file"}};
    schema.update(run_file_keys().schema);
    return pretty(schema);
  }();
  return kSchema;
}

}  // namespace scbd
