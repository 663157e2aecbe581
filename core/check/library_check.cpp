#include "check/library_check.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "base/errors.hpp"
#include "check/checks.hpp"
#include "check/child.hpp"
#include "runtime/abi.hpp"
#include "runtime/library.hpp"

namespace scbd::check {
namespace {

// Far more than any release will need: a larger size was never set.
constexpr uint32_t kLargestStruct = 4096;

[[noreturn]] void refuse_tables(const std::string& problem) {
  throw Finding("tables", problem,
                "Start each struct with its sizeof, fill every field that may not be "
                "null, give each entry a name of its own, and end each list with a null.");
}

template <class Table>
void require_size(const Table* table, const std::string& what) {
  if (table->size % alignof(Table) != 0 || table->size > kLargestStruct) {
    refuse_tables(
        fmt::format("the `size` of {} is {}, which no such struct has", what, table->size));
  }
}

std::string entry_of(const char* kind, const std::string& name) {
  return fmt::format("{} \"{}\"", kind, name);
}

template <class Table>
void list_entries(const Table* const* list, const char* kind, std::vector<std::string>& entries) {
  for (; list != nullptr && *list != nullptr; ++list) {
    const std::string entry = entry_of(kind, (*list)->name);
    require_size(*list, entry);
    if (std::ranges::count(entries, entry) > 0) refuse_tables("it offers " + entry + " twice");
    entries.push_back(entry);
  }
}

// Notes each loss, rule and simulator.
void check_tables(const std::string& path, Reporter& reporter) {
  const scbd_plugin* plugin = nullptr;
  reporter.check("loading", [&] {
    try {
      plugin = open_plugin(path);
    } catch (const BadInput& failure) {
      throw Finding(
          "loading", failure.what(),
          "Build a shared library with scbd_add_plugin(), against this host's headers and "
          "without -ffast-math. Link all that it calls, and define scbd_plugin_entry "
          "with SCBD_EXPORT or SCBD_PLUGIN.");
    }
    return "the entry point answers, and the floating-point mode is unchanged";
  });
  reporter.check("ABI version", [&] {
    if (!SCBD_HAS(scbd_plugin, plugin, name))
      refuse_tables("the `size` of scbd_plugin is too small");
    if (plugin->abi_version != SCBD_ABI_VERSION) {
      throw Finding(
          "ABI version",
          fmt::format("it has version {}, and this host has {}", plugin->abi_version,
                      SCBD_ABI_VERSION),
          "Set `abi_version` to SCBD_ABI_VERSION, and build against this host's headers.");
    }
    return std::to_string(plugin->abi_version);
  });
  std::vector<std::string> entries;
  reporter.check("tables", [&] {
    require_size(plugin, "scbd_plugin");
    try {
      Registry().add(plugin);
    } catch (const BadInput& failure) {
      refuse_tables(failure.what());
    }
    const scbd_plugin table = at_host_size(plugin);
    list_entries(table.losses, "loss", entries);
    list_entries(table.rules, "rule", entries);
    list_entries(table.simulators, "simulator", entries);
    if (entries.empty()) refuse_tables("it offers no loss, rule or simulator");
    return "struct sizes and required fields";
  });
  for (const std::string& entry : entries) reporter.note(entry);
}

void check_entry(const Request& request, const std::string& entry, Reporter& reporter) {
  const size_t space = entry.find(' ');
  const std::string kind = entry.substr(0, space);
  const std::string name = entry.substr(space + 2, entry.size() - space - 3);
  Registry registry;
  registry.load(request.library);
  if (kind == "rule") return check_rule(Rule(registry.rule(name)), reporter);

  const bool is_loss = kind == "loss";
  std::vector<std::string> samples;
  reporter.check("options schema", [&] {
    samples = sample_options(is_loss ? registry.loss(name).table.options_schema
                                     : registry.simulator(name).table.options_schema,
                             entry);
    return "";
  });
  const auto check_subject = [&](const std::function<Subject()>& make) {
    Subject subject;
    reporter.check("creation", [&] {
      subject = make();
      return subject.source;
    });
    check_model(subject, reporter);
  };

  if (request.run && name == (is_loss ? request.run->loss.name : request.run->loss.simulator)) {
    const Problem problem = make_problem(*request.run, {registry, request.plugin_folders});
    return check_subject(
        [&] { return is_loss ? loss_of_run(problem) : simulator_of_run(problem); });
  }
  Observer unheard;
  load_plugins(registry, {}, request.plugin_folders, unheard);  // A loss may open a simulator.
  for (const std::string& options : samples) {
    check_subject([&] {
      return is_loss ? sample_loss(registry, name, options)
                     : sample_simulator(registry, name, options);
    });
  }
}

}  // namespace

void check_library(const Request& request, const Listener& listener) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(request.library, ignored)) {
    throw BadInput(
        fmt::format("there is no file \"{}\". Give the path of a built library, such as "
                    "NAME/build/NAME.so.",
                    request.library));
  }
  const auto in_child = [&](const std::string& subject, const auto& checks) {
    return Child::run(checks, request.timeout,
                      [&](const Outcome& outcome) { listener(subject, outcome); });
  };
  const std::vector<std::string> entries = in_child("library", [&](Reporter& reporter) {
    check_tables(std::filesystem::absolute(request.library), reporter);
  });
  const auto offers = [&](const char* kind, const std::string& name) {
    return std::ranges::count(entries, entry_of(kind, name)) > 0;
  };
  if (request.run && !entries.empty() && !offers("loss", request.run->loss.name) &&
      !offers("simulator", request.run->loss.simulator)) {
    throw BadInput("the run file names no loss or simulator of this library: leave out --run.");
  }
  for (const std::string& entry : entries) {
    in_child(entry, [&](Reporter& reporter) { check_entry(request, entry, reporter); });
  }
}

}  // namespace scbd::check
