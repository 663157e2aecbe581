#include "store/result_json.hpp"

#include <algorithm>
#include <cstdlib>

#include "base/format.hpp"
#include "base/hash.hpp"
#include "base/limits.hpp"
#include "base/version.hpp"
#include "diagnostics/group_findings.hpp"
#include "diagnostics/verdict.hpp"
#include "store/data_checks_json.hpp"
#include "store/draws_csv.hpp"
#include "store/record_fields.hpp"
#include "store/shape_fields.hpp"

namespace scbd {

// The overloads of `fields` are found by their arguments, so no unnamed namespace can hold them.

static void fields(JsonArchive& json, CovariateType& covariate) {
  json("type", covariate.type);
  json("categories", covariate.categories);
}

static void fields(JsonArchive& json, ParameterSummary& summary) {
  json("mean", summary.mean);
  json("sd", summary.sd);
  json("mcse", summary.mcse);
  json("ess", summary.ess);
  json("rhat", summary.rhat);
  JsonArchive quantiles = json.at("quantiles");
  for (size_t i = 0; i < kQuantileLevels.size(); ++i) {
    quantiles(format_figure(kQuantileLevels[i]), summary.quantiles[i]);
  }
}

static void fields(JsonArchive& json, ChainReport& chain) {
  json("acceptance", chain.acceptance);
  json("mean_sign", chain.mean_sign);
  json("longest_hold", chain.longest_rejection_run);
}

static void fields(JsonArchive& json, SamplerReport& sampler) {
  json("method", sampler.method);
  json("proposal", sampler.proposal);
  json("independence_share", sampler.independence_share);
  json("warmup", sampler.warmup);
  json("thin", sampler.thin);
  json("target_ess", sampler.target_ess);
  json("details", sampler.details);
}

static void fields(JsonArchive& json, Origin& origin) {
  json("name", origin.plugin);
  json("version", origin.version);
  json("path", origin.path);
}

static void fields(JsonArchive& json, GroupReport& group) {
  json("label", group.label);
  json("rows", group.rows);
  json.derived("verdict", group_verdict(group));
  Finding finding = group.finding.value_or(Finding{Severity::kNote});
  json("severity", finding.severity);
  json("gist", finding.gist);
  if (finding.severity != Severity::kNote) group.finding = finding;
  json("p_value", group.p_value);
  json("outlier_share", group.outlier_share);
}

static void fields(JsonArchive& json, GroupsReport& groups) {
  std::string pooling = groups.pooled ? "partial" : "none";
  json("column", groups.column);
  json("pooling", pooling);
  json("vary", groups.varying);
  json("members", groups.members);
  groups.pooled = pooling == "partial";
}

namespace {

using Json = JsonArchive::Json;

constexpr uint64_t kFormat = 1;

// An empty string is null.
void name_field(JsonArchive json, std::string& name) {
  if (json.reading() || !name.empty()) json.transfer(name);
}

// Options are JSON text in the program, and an object in the file.
void options_field(JsonArchive json, std::string& options) {
  if (json.reading()) {
    options = json.node().dump();
  } else {
    json.node() = options.empty() ? Json::object() : Json::parse(options);
  }
}

void loss_fields(JsonArchive json, Result& result) {
  json("name", result.loss.name);
  std::string options = result.loss.options_in_use();
  options_field(json.at("options"), json.reading() ? result.loss.options : options);
  json("assumptions", result.loss.assumptions);
  name_field(json.at("simulator"), result.loss.simulator);
  options_field(json.at("simulator_options"), result.loss.simulator_options);
  bool redraws = result.loss.failures == Failures::kRedraw;
  if (json.reading() || redraws) json("redraws", redraws);
  if (redraws) result.loss.failures = Failures::kRedraw;
}

void data_fields(JsonArchive json, Result& result) {
  std::string hash = to_hex(result.loss.data_hash);
  json("hash", hash);
  json("observations", result.observation_count);
  json("dropped_rows", result.loss.dropped_rows);
  result.loss.data_hash = std::strtoull(hash.c_str(), nullptr, 16);
}

// The keys are there for every method, so that readers need no special case.
void selection_fields(JsonArchive& json, Result& result) {
  std::optional<Candidate> selected;
  if (const Candidate* blocks = selected_blocks(result)) selected = *blocks;
  Selection selection = result.selection.value_or(Selection{});
  json("selected", selected);

  JsonArchive screen = json.at("screen");
  screen("order", selection.order);
  screen("q0", result.q0);
  screen("candidates", selection.screened);
  screen("state_set", selection.screen_states);

  JsonArchive audit = json.at("audit");
  std::string streams = result.common_streams ? "common" : "independent";
  audit("reference", selection.reference);
  audit("epsilon", result.epsilon);
  audit("streams", streams);
  audit("candidates", selection.audited);
  audit("holdout", selection.holdout);
  audit("state_sets", selection.audit_states);
  result.common_streams = streams == "common";

  if (selected) selection.selected = *selected;
  if (selected || !selection.screened.empty() || !selection.audited.empty()) {
    result.selection = std::move(selection);
  }
}

// An ordered object finds a key by a linear search, and groups may bring many thousands.
void posterior_fields(JsonArchive json, Result& result) {
  if (json.reading()) {
    std::map<std::string_view, Json*> entries;
    for (auto& [name, entry] : json.node().get_ref<Json::object_t&>()) entries[name] = &entry;
    for (size_t j = 0; j < result.names.size() && !entries.empty(); ++j) {
      const auto entry = entries.find(result.names[j]);
      if (entry == entries.end()) throw BadInput("the posterior lacks \"" + result.names[j] + "\"");
      JsonArchive(*entry->second, JsonArchive::Direction::kRead)
          .transfer(result.posterior.emplace_back());
    }
    return;
  }
  const std::vector<std::string> columns = column_names(result.names);
  Json::object_t entries;
  entries.reserve(result.posterior.size());
  for (size_t j = 0; j < result.posterior.size(); ++j) {
    entries.emplace_back(result.names[j], Json());
    JsonArchive entry(entries.back().second, JsonArchive::Direction::kWrite);
    entry.transfer(result.posterior[j]);
    entry.derived("column", columns[j]);
  }
  json.node() = std::move(entries);
}

void table_fields(JsonArchive& json, Result& result) {
  std::vector<std::string> names;
  for (const auto& entry : result.tables) names.push_back(entry.first);
  json("outputs", result.outputs);
  json("covariates", result.covariates);
  json("tables", names);
  for (const std::string& name : names) {
    if (name.find('/') != std::string::npos) throw BadInput("a table's name is a path");
    result.tables.try_emplace(name);
  }
}

// The marginal prior of each parameter that has one, with its support.
void prior_fields(JsonArchive json, Result& result) {
  result.priors.resize(result.names.size());
  if (!json.reading()) json.node() = Json::object();
  for (size_t j = 0; j < result.names.size(); ++j) {
    const std::string& name = result.names[j];
    std::optional<Prior>& prior = result.priors[j];
    if (json.reading() ? !json.node().contains(name) : !prior) continue;
    PriorSpec spec = prior ? prior->spec() : PriorSpec{};
    JsonArchive one = json.at(name);
    one("family", spec.family);
    one("arguments", spec.arguments);
    one("lower", spec.lower);
    one("upper", spec.upper);
    spec.lower = std::fmax(spec.lower, -HUGE_VAL);  // An infinite bound is stored as null.
    spec.upper = std::fmin(spec.upper, HUGE_VAL);
    if (json.reading()) prior.emplace(name, spec, -HUGE_VAL, HUGE_VAL);
  }
}

void result_fields(JsonArchive json, Result& result) {
  json.derived("format", kFormat);
  json("finished", result.finished);
  json("stage", result.stage);
  json.derived("verdict", verdict_of(result).text());
  json("warnings", result.warnings);
  json("events", result.events);
  json("parameters", result.names);
  if (json.reading() || result.groups) json("groups", result.groups);
  if (result.population_count() > 2 * limits::kParameters && result.finished)
    throw BadInput("it has too many parameters");
  json("fixed", result.fixed);
  posterior_fields(json.at("posterior"), result);
  prior_fields(json.at("priors"), result);
  json("shape", result.shape);
  data_check_fields(json, result);
  table_fields(json, result);
  json("chains", result.chains);
  json("sampler", result.sampler);

  JsonArchive cost = json.at("cost");
  for (const char* stage : kStages) cost(stage, result.costs[stage]);
  cost.derived("total", total_cost(result));

  json("seed", result.seed);
  json("beta", result.beta);
  loss_fields(json.at("loss"), result);
  data_fields(json.at("data"), result);
  JsonArchive plugins = json.at("plugins");
  plugins("loss", result.loss.origins);
  plugins("rules", result.rule_origins);
  json.at("versions").derived("scbd", std::string(version()));
  json.at("versions").derived("abi", uint64_t{SCBD_ABI_VERSION});
  name_field(json.at("fingerprint"), result.fingerprint);
  selection_fields(json, result);
}

// Release 1.0 stored no severity, and marked the end of a failed run by these codes alone.
void restore_ending(Result& result) {
  for (Warning& warning : result.warnings) {
    for (const Status status : {Status::kFailed, Status::kNoConfiguration}) {
      const Warning ending = ending_warning(status, warning.message, result.stage);
      if (warning.code == ending.code) warning = ending;
    }
  }
}

std::string compact(const Json& node) {
  return node.dump(-1, ' ', false, Json::error_handler_t::replace);
}

// Indented, but with what lies below a candidate on one line a key: there are thousands of figures.
// NOLINTNEXTLINE(misc-no-recursion): it stops at a fixed depth.
void print(const Json& node, size_t depth, std::string& text) {
  const bool flat = node.is_array() && std::ranges::all_of(node, &Json::is_number);
  if (depth == 4 || flat || node.is_primitive() || node.empty()) {
    text += compact(node);
    return;
  }
  text += node.is_array() ? '[' : '{';
  for (auto item = node.begin(); item != node.end(); ++item) {
    text += item == node.begin() ? "\n" : ",\n";
    text.append(2 * depth + 2, ' ');
    if (node.is_object()) text += compact(item.key()) + ": ";
    print(*item, depth + 1, text);
  }
  text += "\n" + std::string(2 * depth, ' ') + (node.is_array() ? ']' : '}');
}

}  // namespace

std::string result_text(const Result& result) {
  Json root;
  Result copy = result;
  result_fields({root, JsonArchive::Direction::kWrite}, copy);
  std::string text;
  print(root, 0, text);
  return text + "\n";
}

Result parse_result(std::string_view text, const std::string& source) {
  const auto limit_depth = [](int depth, nlohmann::json::parse_event_t /*event*/,
                              nlohmann::json& /*node*/) {
    if (depth > static_cast<int>(2 * limits::kJsonDepth)) throw BadInput("it is nested too deeply");
    return true;
  };
  try {
    Json root = nlohmann::json::parse(text, limit_depth);  // Its keys are quicker to find.
    if (!root.contains("format") || !root.contains("posterior")) {
      throw BadInput("it lacks \"format\" or \"posterior\"");
    }
    if (root["format"] != kFormat) {
      throw BadInput("its format is " + root["format"].dump() + ", which needs a newer scbd");
    }
    Result result;
    result_fields({root, JsonArchive::Direction::kRead}, result);
    restore_ending(result);
    return result;
  } catch (const std::exception& error) {
    throw BadInput("cannot read the result in \"" + source + "\": " + error.what() + ".");
  }
}

}  // namespace scbd
