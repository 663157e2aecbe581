// A simulator in any language: a program that answers batches on its standard streams.
#include <algorithm>
#include <filesystem>
#include <memory>
#include <scbd/plugin.hpp>
#include <utility>

#include "common/number_text.hpp"
#include "simulators/command/worker.hpp"

namespace scbd::plugins {
namespace {

// From 1 to 2^31 - 1, which every language takes as a seed.
uint64_t portable_seed(uint64_t word) { return 1 + word % 0x7FFFFFFFU; }

// Option "outputs" is a list of names, or a count.
std::vector<std::string> read_output_names(const sdk::Context& context) {
  try {
    return context.strings("outputs");
  } catch (const sdk::Failure&) {
    return {};
  }
}

[[noreturn]] void refuse_names(const std::vector<std::string>& names,
                               const std::vector<sdk::Column>& columns) {
  std::vector<std::string> wanted;
  wanted.reserve(columns.size());
  for (const sdk::Column& column : columns) {
    wanted.push_back(column.name);
  }
  throw sdk::BadInput("option \"outputs\" names " + sdk::json_text(names) +
                      ", but the table's simulated columns are " + sdk::json_text(wanted) +
                      ". Spell them alike, and name the columns in \"loss.options.columns\" if the "
                      "program makes only some");
}

ReplyFormat read_reply_format(const sdk::Context& context, const std::vector<std::string>& names) {
  ReplyFormat format = ReplyFormat::numbers(
      names.empty() ? static_cast<size_t>(context.number("outputs")) : names.size());
  format.may_fail = context.failures() != SCBD_FAILURES_ERROR;
  const std::vector<sdk::Column> columns = context.outputs();
  if (columns.size() != format.columns.size()) {
    if (!names.empty() && !columns.empty()) refuse_names(names, columns);
    return format;  // The host counts them.
  }
  std::vector<bool> paired(columns.size());
  for (size_t j = 0; j < columns.size(); ++j) {
    auto column = names.empty() ? columns.begin() + static_cast<ptrdiff_t>(j)
                                : std::ranges::find(columns, names[j], &sdk::Column::name);
    if (column == columns.end()) {
      column =
          std::ranges::find_if(columns, [&](auto& one) { return same_word(one.name, names[j]); });
    }
    const auto place = static_cast<size_t>(column - columns.begin());
    if (column == columns.end() || paired[place]) refuse_names(names, columns);
    paired[place] = true;
    format.columns[j] = {place, column->name, column->levels,
                         column->levels.empty() || column->ordered};
  }
  return format;
}

sdk::Description read_description(const sdk::Context& context, size_t output_count) {
  const std::vector<sdk::Column> covariates = context.covariates();
  for (const sdk::Column& column : covariates) {
    if (!column.levels.empty() && !column.ordered) {
      throw sdk::BadInput("a program reads its covariates as numbers, but column \"" + column.name +
                          "\" holds text, which has no natural number. " +
                          levels_advice(column.name, column.levels));
    }
  }
  const std::string randomness = context.string("randomness");
  const bool batch_seed = randomness == "batch-seed";
  const bool seeded = randomness == "seed" || batch_seed;
  const auto inputs = static_cast<uint32_t>(context.number("inputs"));
  if (seeded && inputs != 1) {
    throw sdk::BadInput(R"(with "randomness": ")" + randomness +
                        R"(" a seed is the only input: leave out option "inputs")");
  }
  sdk::Description description{
      .input_count = seeded ? 0 : inputs,
      .input_kind = randomness == "normal" ? SCBD_INPUT_NORMAL : SCBD_INPUT_UNIFORM,
      .flags = (seeded ? SCBD_MODEL_SEEDED : 0) | (batch_seed ? SCBD_MODEL_BATCH_SEED : 0),
      .output_count = static_cast<uint32_t>(output_count),
      .covariate_count = covariates.size()};
  for (const std::string& name : context.strings("parameters")) {
    description.parameters.push_back({name});
  }
  return description;
}

Launch read_launch(const sdk::Context& context) {
  Launch launch{.arguments = context.strings("command"),
                .folder = std::filesystem::current_path() / context.raw().folder};
  launch.program = find_program(launch.arguments.front(), launch.folder);
  return launch;
}

class Command {
 public:
  static constexpr const char* kName = "command";
  static constexpr const char* kSummary =
      "Your own program, in any language, answering batches on its standard streams.";
  static constexpr const char* kOptionsSchema = R"json({
    "type": "object",
    "additionalProperties": false,
    "required": ["command", "parameters"],
    "examples": [{"parameters": ["unused"], "command": ["sh", "-c",
      "while read n _; do while [ $((n -= 1)) -ge 0 ]; do read u; echo $u; done; echo end; done"]}],
    "properties": {
      "command": {"type": "array", "minItems": 1, "items": {"type": "string"},
                  "description": "The program and its arguments, run in the run file's folder."},
      "parameters": {"type": "array", "minItems": 1, "items": {"type": "string"},
                     "description": "The parameters' names, in the order that it reads them."},
      "randomness": {"enum": ["uniform", "normal", "seed", "batch-seed"], "default": "uniform",
                     "description": "What it is sent for each point, or one seed for the batch."},
      "inputs": {"type": "integer", "minimum": 1, "maximum": 50000, "default": 1,
                 "description": "Uniform or normal numbers that a point needs."},
      "outputs": {"type": ["integer", "array"], "minimum": 1, "maximum": 50000, "default": 1,
                  "minItems": 1, "items": {"type": "string"},
                  "description": "The columns that it prints, by name, or how many they are."},
      "timeout": {"type": "number", "exclusiveMinimum": 0, "default": 600,
                  "description": "Seconds that it may take over one batch."}
    }})json";

  struct Workspace {
    std::unique_ptr<Worker> worker;  // Started at the first batch.
    std::string request;
  };

  explicit Command(const sdk::Context& context)
      : names_(read_output_names(context)),
        format_(read_reply_format(context, names_)),
        description_(read_description(context, format_.columns.size())),
        launch_(read_launch(context)),
        timeout_(context.number("timeout")),
        interrupted_(context.raw().interrupted) {
    for (const std::string& name : names_) {
      name_pointers_.push_back(name.c_str());
    }
  }
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;

  [[nodiscard]] sdk::Description describe() const { return description_; }
  [[nodiscard]] std::span<const char* const> output_names() const { return name_pointers_; }
  [[nodiscard]] static Workspace workspace() { return {}; }

  void simulate(Workspace& workspace, const scbd_batch& batch, double* outputs) const {
    if (batch.count == 0) {
      return;
    }
    if (!workspace.worker) {
      workspace.worker = std::make_unique<Worker>(launch_, interrupted_);
    }
    write_request(batch, workspace.request);
    ReplyParser reply(batch.count, format_, outputs, batch.stride);
    try {
      workspace.worker->exchange(workspace.request, reply, timeout_);
    } catch (const WorkerFault& fault) {
      const std::string last_words = workspace.worker->last_words();
      workspace.worker.reset();
      throw std::runtime_error("the program `" + command_line() + "` " + fault.what() +
                               (last_words.empty()
                                    ? "\nIt wrote nothing to standard error."
                                    : "\nThe end of its standard error:\n" + last_words));
    } catch (const sdk::Failure&) {
      workspace.worker.reset();
      throw;
    }
    if (reply.impossible()) {
      throw sdk::Impossible();
    }
  }

 private:
  void write_request(const scbd_batch& batch, std::string& text) const {
    text = std::to_string(batch.count);
    for (size_t j = 0; j < description_.parameters.size(); ++j) {
      text += ' ';
      append_number(text, batch.theta[j]);
    }
    const bool batch_seed = (description_.flags & SCBD_MODEL_BATCH_SEED) != 0;
    if (batch_seed) {
      text += ' ' + std::to_string(portable_seed(batch.seeds[0]));
    }
    for (size_t i = 0; i < batch.count; ++i) {
      char separator = '\n';
      if (description_.input_count == 0 && !batch_seed) {
        text += std::exchange(separator, ' ') + std::to_string(portable_seed(batch.seeds[i]));
      }
      for (size_t j = 0; j < description_.input_count; ++j) {
        text += std::exchange(separator, ' ');
        append_number(text, batch.inputs[j * batch.stride + i]);
      }
      for (size_t j = 0; j < description_.covariate_count; ++j) {
        text += std::exchange(separator, ' ');
        append_number(text, batch.covariates[j * batch.stride + i]);
      }
    }
    text += '\n';
  }

  // Short enough to leave room in the message for what matters more.
  [[nodiscard]] std::string command_line() const {
    constexpr size_t kShown = 160;
    std::string line;
    for (const std::string& argument : launch_.arguments) {
      line += (line.empty() ? "" : " ") + argument;
    }
    return printable(line.substr(0, kShown)) + (line.size() > kShown ? "..." : "");
  }

  std::vector<std::string> names_;
  std::vector<const char*> name_pointers_;
  ReplyFormat format_;
  sdk::Description description_;
  Launch launch_;
  double timeout_;
  Worker::InterruptQuery interrupted_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("command", SCBD_VERSION, scbd::plugins::Command)
