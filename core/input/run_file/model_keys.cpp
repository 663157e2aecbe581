#include <cmath>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "input/run_file/keys.hpp"

namespace scbd::codec {
namespace {

// Kept as text, for only the plugin's schema can judge them.
Codec<std::string> options() {
  return {{{"type", "object"}},
          [](const Node& node) {
            if (!node.value.is_object()) {
              node.expected("an object of options");
            }
            return node.value.dump();
          },
          [](const std::string& value) { return Json::parse(value); }};
}

Codec<std::vector<std::string>> texts() {
  const Codec<std::string> one = text();
  return {any_of({one.schema, list_of(one.schema, limits::kFiles)}),
          [=](const Node& node) {
            return node.value.is_array() ? read_items(one, node, limits::kFiles)
                                         : std::vector{one.read(node)};
          },
          [](const std::vector<std::string>& all) { return all.empty() ? Json() : Json(all); }};
}

Field<LossSettings> simulator_field() {
  const Codec<LossSettings> simulator = record<LossSettings>(
      {field("name", &LossSettings::simulator, text(), "As `scbd plugin list` shows it."),
       field("options", &LossSettings::simulator_options, options(), "The simulator's own.")},
      {"name"});
  Json schema = {{"description", "The simulator of a generic loss."}};
  schema.update(simulator.schema);
  return {"simulator", schema,
          [=](const Node& node, LossSettings& loss) {
            const LossSettings given = simulator.read(node);
            loss.simulator = given.simulator;
            loss.simulator_options = given.simulator_options;
          },
          [=](const LossSettings& loss) {
            return loss.simulator.empty() ? Json() : simulator.write(loss);
          }};
}

// A number is welcome too, for -999.
Field<LossSettings> missing_marks_field() {
  const Json mark = {{"type", Json::array({"string", "number"})}};
  Json schema = {
      {"description", "The texts that mark a missing cell, in place of NA and the like."}};
  schema.update(
      any_of({mark, {{"type", "array"}, {"maxItems", limits::kCandidates}, {"items", mark}}}));
  return {"missing_marks", schema,
          [](const Node& node, LossSettings& loss) {
            const Json marks = node.value.is_array() ? node.value : Json::array({node.value});
            if (!marks.empty()) Node{marks, node.key}.require_items(limits::kCandidates);
            std::vector<std::string>& texts = loss.format.missing_marks.emplace();
            for (const Json& item : marks) {
              if (!item.is_string() && !item.is_number()) {
                node.expected(R"(a list of texts or numbers, such as ["?", -999])");
              }
              texts.push_back(item.is_string() ? item.get<std::string>() : item.dump());
            }
          },
          [](const LossSettings& loss) {
            return loss.format.missing_marks ? Json(*loss.format.missing_marks) : Json();
          }};
}

Field<LossSettings> encoding_field() {
  Json schema = {
      {"description", "The table's encoding, such as cp1251. If absent, Unicode or else cp1252."}};
  schema.update(text().schema);
  return {"encoding", schema,
          [](const Node& node, LossSettings& loss) { loss.format.encoding = text().read(node); },
          [](const LossSettings& loss) { return text().write(loss.format.encoding); }};
}

Field<LossSettings> sheet_field() {
  const Codec<uint64_t> position = integer(1, UINT32_MAX);
  Json schema = {{"description", "A workbook's sheet, by name or by position from 1."}};
  schema.update(any_of({text().schema, position.schema}));
  return {"sheet", schema,
          [=](const Node& node, LossSettings& loss) {
            if (node.value.is_number()) {
              loss.format.sheet_number = position.read(node);
            } else {
              loss.format.sheet = text().read(node);
            }
          },
          [](const LossSettings& loss) {
            const TableFormat& format = loss.format;
            return format.sheet_number > 0 ? Json(format.sheet_number) : text().write(format.sheet);
          }};
}

// A key that settles how the table is read, and has no default.
template <class T>
Field<LossSettings> format_field(const char* name, std::optional<T> TableFormat::*member,
                                 const Codec<T>& codec, const char* description) {
  Json schema = {{"description", description}};
  schema.update(codec.schema);
  return {name, schema,
          [=](const Node& node, LossSettings& loss) { loss.format.*member = codec.read(node); },
          [=](const LossSettings& loss) {
            const std::optional<T>& value = loss.format.*member;
            return value ? codec.write(*value) : Json();
          }};
}

Codec<std::string> comment_start() {
  return {{{"type", "string"}}, [](const Node& node) {
            if (!node.value.is_string()) node.expected(R"(a text such as "#", or "" for none)");
            const auto start = node.value.get<std::string>();
            return start.substr(0, start.find_last_not_of(' ') + 1);
          }};
}

Codec<uint64_t> header_line() {
  const Codec<uint64_t> line = integer(1, UINT32_MAX);
  return {any_of({boolean().schema, line.schema}),
          [=](const Node& node) {
            if (!node.value.is_boolean()) return line.read(node);
            return node.value.get<bool>() ? TableFormat::kFirstLine : TableFormat::kNoHeader;
          },
          [](const uint64_t& value) {
            return value == TableFormat::kFirstLine || value == TableFormat::kNoHeader
                       ? Json(value != TableFormat::kNoHeader)
                       : Json(value);
          }};
}

}  // namespace

Codec<LossSettings> loss_keys() {
  return record<LossSettings>(
      {field("name", &LossSettings::name, text(), "As `scbd plugin list` shows it."),
       field("data", &LossSettings::data, text(), "The path of a table."),
       field("missing", &LossSettings::missing,
             choice<Missing>(
                 {{"error", Missing::kError}, {"drop", Missing::kDrop}, {"keep", Missing::kKeep}}),
             "What to do with a row in which a cell that the loss reads is missing."),
       missing_marks_field(), encoding_field(), sheet_field(),
       format_field("comment", &TableFormat::comment, comment_start(),
                    "What starts a comment line; \"\" for nothing."),
       format_field("decimal", &TableFormat::decimal, choice<char>({{".", '.'}, {",", ','}}),
                    "The decimal mark. The other mark then separates thousands."),
       format_field("header", &TableFormat::header, header_line(),
                    "The header's line; true for the first, or false for none."),
       format_field("hidden_rows", &TableFormat::skip_hidden_rows,
                    choice<bool>({{"read", false}, {"skip", true}}),
                    "What to do with a sheet's hidden or filtered rows."),
       field("failures", &LossSettings::failures,
             choice<Failures>({{"error", Failures::kError},
                               {"redraw", Failures::kRedraw},
                               {"penalise", Failures::kPenalise}}),
             "What NaN from the simulator means: the end of the run, a point to draw again, or an "
             "outcome that the data never show."),
       field("options", &LossSettings::options, options(),
             "The loss's own; `scbd plugin info NAME` lists them."),
       simulator_field(),
       field("simulations", &LossSettings::simulations, texts(),
             "Tables of simulations, or earlier runs' folders, for a learned likelihood.")},
      {"name"});
}

// Unlike other lists, it may be empty.
Codec<std::optional<std::vector<std::string>>> varying_names() {
  using Names = std::vector<std::string>;
  const Codec<Names> some = texts();
  return {any_of({some.schema, {{"const", Json::array()}}}),
          [=](const Node& node) {
            return std::optional(node.value == Json::array() ? Names() : some.read(node));
          },
          [](const std::optional<Names>& names) { return names ? Json(*names) : Json(); }};
}

Codec<GroupSettings> group_keys() {
  using G = GroupSettings;
  Codec<G> keys =
      record<G>({field("column", &G::column, text(), "The column whose equal cells mark a group."),
                 field("vary", &G::vary, varying_names(),
                       "The parameters that differ between groups; by default, all."),
                 field("pooling", &G::pooled, choice<bool>({{"partial", true}, {"none", false}}),
                       "Whether the groups' values come from a population."),
                 field("tau", &G::tau, prior_keys(),
                       "For each varying parameter, the prior of its spread, from 0 to 1.")},
                {"column"});
  keys.write = [write = keys.write](const G& given) {
    return given.column.empty() ? Json() : write(given);
  };
  return keys;
}

Codec<SimulateSettings> simulate_keys() {
  using S = SimulateSettings;
  Codec<S> keys = record<S>(
      {field("size", &S::size, or_auto(integer(1, limits::kTableCells)), "The number of thetas."),
       field("shard", &S::shard, integer(1, UINT32_MAX), "Each shard has its own random numbers."),
       field("at", &S::at, text(), "A table of thetas, in place of draws from the prior."),
       field("whole", &S::whole, boolean(), "Give each theta all the rows of the data.")});
  keys.write = [](const S&) { return Json(); };  // It is no part of a run.
  return keys;
}

Codec<RecoverSettings> recover_keys() {
  Codec<RecoverSettings> keys = record<RecoverSettings>(
      {field("tables", &RecoverSettings::tables, integer(2, limits::kGroups),
             "The tables to simulate and fit.")});
  keys.write = [](const RecoverSettings&) { return Json(); };  // It is no part of a run.
  return keys;
}

Codec<BetaSettings> beta_keys() {
  const Codec<double> rate = number({.lowest = 0});
  const Codec<BetaSettings> scaled =
      record<BetaSettings>({field("per_observation", &BetaSettings::value, rate,
                                  "Beta is this times the number of observations.")},
                           {"per_observation"});
  return {any_of({rate.schema, scaled.schema, auto_schema()}),
          [=](const Node& node) {
            if (node.automatic()) {
              return BetaSettings{.automatic = true};
            }
            return node.value.is_object() ? BetaSettings{scaled.read(node).value, true}
                                          : BetaSettings{rate.read(node), false};
          },
          [=](const BetaSettings& beta) {
            if (beta.automatic) {
              return Json("auto");
            }
            return beta.per_observation ? scaled.write(beta) : rate.write(beta.value);
          }};
}

Codec<CalibrationSettings> calibration_keys() {
  using C = CalibrationSettings;
  const Codec<std::optional<uint64_t>> lags = or_auto(integer(0, UINT32_MAX));
  Field<C> cluster =
      field("cluster", &C::cluster, text(), "A column whose equal cells mark dependent rows.");
  cluster.write = [](const C& given) {
    return given.cluster.empty() ? Json() : Json(given.cluster);
  };
  Json lags_schema = {{"description", "The rows are a series, dependent over so many rows."}};
  lags_schema.update(lags.schema);
  const Codec<C> dependence = record<C>({cluster,
                                         {"lags", lags_schema,
                                          [=](const Node& node, C& given) {
                                            const std::optional<uint64_t> count = lags.read(node);
                                            given.lags = count.value_or(0);
                                            given.automatic_lags = !count;
                                          },
                                          [](const C& given) {
                                            if (given.automatic_lags) {
                                              return Json("auto");
                                            }
                                            return given.lags > 0 ? Json(given.lags) : Json();
                                          }}});
  return {any_of({boolean().schema, dependence.schema}),
          [=](const Node& node) {
            if (node.value.is_boolean()) {
              return C{.enabled = node.value.get<bool>()};
            }
            if (!node.value.is_object()) {
              node.expected(R"(true, false, {"cluster": COLUMN} or {"lags": COUNT})");
            }
            if (node.has("cluster") && node.has("lags")) {
              node.fail(R"(give either "cluster" or "lags", not both.)");
            }
            C given = dependence.read(node);
            given.enabled = true;
            return given;
          },
          [=](const C& given) {
            const Json object = dependence.write(given);
            if (!object.empty()) {
              return Json(object);
            }
            return given.enabled ? Json(*given.enabled) : Json();
          }};
}

}  // namespace scbd::codec
