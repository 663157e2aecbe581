#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdint>

#include "base/errors.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "base/version.hpp"

namespace scbd::cli {
namespace {

// The shared flags that a command uses.
enum Uses : unsigned {
  kNothing = 0,
  kPlugins = 1,
  kSettings = 2,
  kOutput = 4,
  kResume = 8,
  kProblem = kPlugins | kSettings,
  kPipeline = kProblem | kOutput | kResume
};

// CLI11 would read "-1" as a huge number and "010" as eight.
uint64_t whole_number(const std::string& flag, const std::string& text, uint64_t least,
                      uint64_t most) {
  uint64_t value = 0;
  const char* const last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  if (error != std::errc() || end != last || value < least || value > most) {
    throw BadInput(flag + " needs a whole number from " + std::to_string(least) + " to " +
                   std::to_string(most) + ", not \"" + text + "\".");
  }
  return value;
}

// `store` gets each value in turn, so a flag may come more than once.
CLI::Option* add_value(CLI::App& app, const std::string& flag, const std::string& type,
                       const std::string& help, const std::function<void(std::string)>& store) {
  return app.add_option(flag)->description(help)->type_name(type)->take_all()->each(store);
}

CLI::Option* add_choice(CLI::App& app, const std::string& name, const std::string& help,
                        const std::vector<std::string>& choices, std::string& choice) {
  std::string type;
  for (const std::string& word : choices) type += (type.empty() ? "" : "|") + word;
  const auto store = [name, choices, &choice](const std::string& text) {
    if (std::ranges::find(choices, text) == choices.end()) {
      throw BadInput(name + " cannot be \"" + text + "\"." + suggestion(text, choices));
    }
    choice = text;
  };
  return app.add_option_function<std::string>(name, store, help)->type_name(type);
}

// Every command accepts every shared flag, but its help lists only those that it uses.
void add_shared_flags(CLI::App& app, unsigned uses, Arguments& given) {
  const auto for_use = [&](unsigned use, CLI::Option* option) {
    if ((uses & use) != 0) return;
    option->group("")->each([&given, name = "--" + option->get_lnames().front()](
                                const std::string& /*value*/) { given.ignored.push_back(name); });
  };
  for_use(kOutput,
          add_value(app, "--out", "DIR", "Write here; the default is scbd-out/<run file's name>",
                    [&](const std::string& text) {
                      if (text.empty()) throw BadInput("--out needs the name of a folder.");
                      given.out = text;
                    }));
  for_use(kSettings, add_value(app, "--threads", "N", "Threads; the default is one for each core",
                               [&](const std::string& text) {
                                 given.threads =
                                     whole_number("--threads", text, 1, limits::kThreads);
                               }));
  for_use(kSettings, add_value(app, "--seed", "N", "Replace the run file's seed",
                               [&](const std::string& text) {
                                 given.overrides.seed = whole_number("--seed", text, 0, UINT64_MAX);
                               }));
  for_use(kSettings,
          add_value(app, "--set", "KEY=JSON", "Change the run file, as in sampler.chains=8",
                    [&](const std::string& text) { given.overrides.assignments.push_back(text); }));
  for_use(kPlugins,
          add_value(app, "--plugin-path", "DIR", "Also look for plugins here",
                    [&](const std::string& text) { given.plugin_folders.push_back(text); }));
  for_use(kResume, app.add_flag("--resume", given.resume, "Go on from the folder's checkpoint"));
  for_use(kOutput, app.add_flag("--force", given.force, "Replace the results in the folder"));
  app.add_flag("-q,--quiet", given.quiet, "Show no progress");
}

void add_commands(CLI::App& app, Arguments& given) {
  const auto command = [&](CLI::App& parent, const char* name, const char* help, unsigned uses) {
    CLI::App* added = parent.add_subcommand(name, help);
    add_shared_flags(*added, uses, given);
    return added;
  };
  const auto target = [&](CLI::App* to, const char* name, const char* help) -> CLI::App& {
    to->add_option(name, given.target, help)->required()->type_name("");
    return *to;
  };
  const auto run_file = [&](CLI::App* to) -> CLI::App& {
    return target(to, "RUN.json", "The run file");
  };
  const auto folder = [&](CLI::App* to) { target(to, "DIR", "A run's folder, finished or not"); };

  run_file(command(app, "run", "Choose blocks, audit them and sample the posterior", kPipeline));
  run_file(command(app, "screen", "Stop after the screen", kPipeline));
  run_file(command(app, "audit", "Stop after the audit", kPipeline));

  CLI::App& eval = run_file(command(app, "eval", "Estimate the loss at one state", kProblem));
  add_value(eval, "--theta", "NAME=VALUE,...", "The state", [&](const std::string& text) {
    given.theta += (given.theta.empty() ? "" : ",") + text;
  })->required();
  add_value(eval, "--repeats", "N", "Weights to draw", [&](const std::string& text) {
    given.repeats = whole_number("--repeats", text, 1, limits::kRepeats);
  });

  CLI::App* study = command(app, "study", "Run one of the paper's experiments", kProblem | kOutput);
  add_choice(*study, "STUDY", "", {"variance", "budget", "target", "sensitivity", "compare"},
             given.study)
      ->required();
  run_file(study);

  const auto add_count = [&](CLI::App& to, const char* flag, const char* key, const char* help) {
    add_value(to, flag, "N", help, [&given, flag, key](const std::string& text) {
      given.overrides.assignments.push_back(
          std::string(key) + "=" + std::to_string(whole_number(flag, text, 1, UINT32_MAX)));
    });
  };
  CLI::App& simulate =
      run_file(command(app, "simulate", "Write a table of simulations", kProblem | kOutput));
  simulate.get_option("--out")->type_name("FILE")->description(
      "Write here; the default is simulations-<shard>.csv");
  add_count(simulate, "--size", "simulate.size", "The number of thetas, each with one row");
  add_count(simulate, "--shard", "simulate.shard", "This job's number, from 1");
  add_value(simulate, "--at", "TABLE", "Take the thetas from here, and not from the prior",
            [&](const std::string& text) { given.at = text; });
  add_count(run_file(command(app, "recover", "Fit tables that were simulated at known thetas",
                             kPipeline)),
            "--tables", "recover.tables", "How many; the default is 100");
  CLI::App& compare = *command(app, "compare", "Compare fits by leave-one-out", kNothing);
  compare.add_option("DIR", given.folders, "The runs' folders")->required()->type_name("");
  compare.add_flag("--json", given.json, "Print JSON");

  folder(command(app, "summary", "Print a run's posterior and verdict", kNothing));
  folder(command(app, "report", "Write a run's report.html", kNothing));
  command(app, "init", "Print a starter run file", kPlugins)
      ->add_option("LOSS", given.target, "A loss's name; the default suits any simulator")
      ->type_name("");
  command(app, "schema", "Print the run file's JSON Schema", kNothing);

  CLI::App& plugin = *command(app, "plugin", "List, describe, check or start plugins", kPlugins);
  command(plugin, "list", "List the losses, rules and simulators", kPlugins);
  target(command(plugin, "info", "Describe one of them", kPlugins), "NAME", "Its name");
  CLI::App& check = target(command(plugin, "check", "Validate a plugin library", kProblem), "PATH",
                           "The library");
  add_value(check, "--run", "RUN.json", "Take options, data and priors from this run file",
            [&](const std::string& text) { given.run_file = text; });
  add_value(check, "--timeout", "SECONDS", "How long one call may take; the default is 20",
            [&](const std::string& text) {
              given.timeout = whole_number("--timeout", text, 1, 1'000'000);
            });
  CLI::App& create = target(command(plugin, "new", "Start a plugin's CMake project", kNothing),
                            "NAME", "Of the plugin and its folder");
  add_choice(create, "--lang", "The default is c", {"c", "cpp"}, given.language);
  add_choice(create, "--kind", "The default is loss",
             {"loss", "rule", "simulator", "density", "learner"}, given.kind);
}

// Of the innermost command that the words named.
const CLI::App& chosen_command(const CLI::App& app, std::string& words) {
  const CLI::App* chosen = &app;
  while (!chosen->get_subcommands().empty()) {
    chosen = chosen->get_subcommands().front();
    words += (words.empty() ? "" : " ") + chosen->get_name();
  }
  return *chosen;
}

std::vector<std::string> commands_of(const CLI::App& app) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  return names;
}

void refuse_unknown(const CLI::App& chosen, const std::string& word) {
  std::vector<std::string> known = commands_of(chosen);
  if (word.starts_with('-')) {
    known.clear();
    for (const CLI::Option* option : chosen.get_options()) {
      if (option->nonpositional() && !option->get_group().empty()) {
        known.push_back(option->get_name());
      }
    }
    const std::string flag = word.substr(0, word.find('='));
    throw BadInput("unknown flag \"" + flag + "\"." + suggestion(flag, known));
  }
  if (known.empty()) throw BadInput("\"" + word + "\" is one argument too many.");
  throw BadInput("unknown command \"" + word + "\"." + suggestion(word, known));
}

}  // namespace

Arguments parse_arguments(int count, const char* const* words) {
  Arguments given;
  CLI::App app("Generalised Bayesian inference with estimated losses", "scbd");
  app.allow_extras()->require_subcommand(0, 1);
  app.set_version_flag("--version", std::string("scbd ") + version());
  add_shared_flags(app, kPipeline, given);
  add_commands(app, given);
  app.footer(
      "Exit status: 0 done, 1 the run failed, 2 bad input, 3 no configuration passed, "
      "130 interrupted.");

  std::string mistake;
  try {
    app.parse(count, words);
  } catch (const CLI::CallForVersion& call) {
    return {.reply = std::string(call.what()) + "\n"};
  } catch (const CLI::CallForHelp&) {
    return {.reply = app.help()};
  } catch (const CLI::ParseError& error) {
    mistake = error.what();
  }
  const CLI::App& chosen = chosen_command(app, given.command);
  for (const std::string& word : app.remaining(true)) {
    if (word != "--") refuse_unknown(chosen, word);
  }
  if (!mistake.empty()) {
    throw BadInput(mistake + ". See \"scbd " + given.command + (given.command.empty() ? "" : " ") +
                   "--help\".");
  }
  if (!commands_of(chosen).empty()) throw BadInput("a command is needed.\n\n" + app.help());
  return given;
}

}  // namespace scbd::cli
