#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "base/errors.hpp"
#include "cli/commands.hpp"
#include "store/files.hpp"

namespace scbd::cli {
namespace {

namespace fs = std::filesystem;

using Texts = std::map<std::string, std::string>;

// The name goes into C strings, JSON and CMake as it stands.
void require_usable(const std::string& name) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const auto is_usable = [&](char c) {
    return is_letter(c) || (c >= '0' && c <= '9') || c == '-' || c == '_';
  };
  if (name.empty() || !is_letter(name.front()) || !std::ranges::all_of(name, is_usable)) {
    throw BadInput(
        "\"" + name +
        "\" cannot name a plugin: start with a letter, then use letters, digits, - and _.");
  }
  for (const char* reserved : {"all", "clean", "help", "install", "preinstall", "depend"}) {
    if (name == reserved) throw BadInput("CMake keeps the name \"" + name + "\": choose another.");
  }
}

std::string filled(std::string text, const Texts& values) {
  for (const auto& [mark, value] : values) {
    for (size_t at = text.find(mark); at != std::string::npos;
         at = text.find(mark, at + value.size())) {
      text.replace(at, mark.size(), value);
    }
  }
  return text;
}

}  // namespace

void plugin_new_command(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  fs::path folder = fs::path(arguments.target).lexically_normal();
  if (!folder.has_filename()) folder = folder.parent_path();
  const std::string name = folder.filename();
  require_usable(name);
  if (fs::exists(folder) && !(fs::is_directory(folder) && fs::is_empty(folder))) {
    throw BadInput("\"" + folder.string() + "\" exists already: choose another name.");
  }

  const fs::path prefix = fs::canonical(bundled_plugin_folder() + "/../../..");
  const std::string source = arguments.kind + "." + arguments.language;
  if (!fs::exists(prefix / "share/scbd/templates" / source) && arguments.language == "c") {
    throw BadInput("the template of a " + arguments.kind + " is in C++: give --lang cpp.");
  }
  const Texts values{{"@NAME@", name},
                     {"@KIND@", arguments.kind},
                     {"@SOURCE@", source},
                     {"@LANGUAGE@", arguments.language == "c" ? "C" : "CXX"},
                     {"@PACKAGE@", prefix / "lib/cmake/scbd"}};
  Texts files{{"CMakeLists.txt", "CMakeLists.txt.in"},
              {"README.md", "README.md.in"},
              {"run.json", arguments.kind + ".json"},
              {source, source}};
  if (arguments.kind != "rule") files.emplace("data.csv", "data.csv");
  // All are read first, so that a damaged installation leaves no half of a project.
  for (auto& [file, text] : files) {
    text = filled(read_output(prefix / "share/scbd/templates" / text, uint64_t{1} << 20), values);
  }
  std::error_code failure;
  fs::create_directories(folder, failure);
  if (failure) throw BadInput("cannot make \"" + folder.string() + "\": " + failure.message());
  for (const auto& [file, text] : files) write_file(folder / file, text);

  invocation.console.print(
      fmt::format("Wrote the {2} \"{1}\" to {0}/. Build, check and run it:\n\n"
                  "  cmake -S {0} -B {0}/build && cmake --build {0}/build\n"
                  "  scbd plugin check {0}/build/{1}.so\n"
                  "  scbd run {0}/run.json\n",
                  folder.string(), name, arguments.kind));
}

}  // namespace scbd::cli
