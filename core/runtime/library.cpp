#include "runtime/library.hpp"

// Boost.DLL then needs no compiled library.
#define BOOST_DLL_USE_STD_FS

#include <fmt/format.h>

#include <algorithm>
#include <boost/dll/runtime_symbol_info.hpp>
#include <boost/dll/shared_library.hpp>
#include <cfenv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>

#if __has_include(<link.h>)
#include <link.h>
#endif

#include "base/errors.hpp"
#include "runtime/floating_point_mode.hpp"
#include "runtime/registry.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;

// The system's loader maps a half-copied library without a check, and dies on touching its end.
bool cut_short([[maybe_unused]] const std::string& path) {
#if __has_include(<link.h>)
  std::ifstream file(path, std::ios::binary);
  ElfW(Ehdr) header{};
  std::error_code ignored;
  return file.read(reinterpret_cast<char*>(&header), sizeof(header)) &&
         std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 && header.e_ehsize == sizeof(header) &&
         header.e_shoff + uint64_t{header.e_shnum} * header.e_shentsize >
             fs::file_size(path, ignored);
#else
  return false;
#endif
}

struct Library {
  boost::dll::shared_library handle;
  bool changed_mode = false;  // Remembered, because a second load runs no constructors.
};

const Library& load_for_good(const std::string& path) {
  static std::mutex mutex;
  // Never freed: models and threads may outlive any owner, static ones included.
  static auto& libraries = *new std::map<void*, Library>;
  const std::lock_guard lock(mutex);

  std::fenv_t environment;
  std::fegetenv(&environment);
  const FloatingPointMode before;
  boost::dll::fs::error_code failure;
  boost::dll::shared_library handle(
      path, failure, boost::dll::load_mode::rtld_now | boost::dll::load_mode::rtld_local);
  const bool changed_mode = before != FloatingPointMode();
  std::fesetenv(&environment);

  if (failure) {
    const char* reason = dlerror();  // NOLINT(concurrency-mt-unsafe): it is thread-local.
    throw BadInput(fmt::format("it cannot be loaded as a library ({})",
                               reason != nullptr ? reason : failure.message()));
  }
  void* key = handle.native();
  return libraries.try_emplace(key, Library{std::move(handle), changed_mode}).first->second;
}

}  // namespace

const scbd_plugin* open_plugin(const std::string& path) {
  constexpr const char* kEntry = "scbd_plugin_entry";
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) {
    throw BadInput("there is no such file");
  }
  if (cut_short(path)) {
    throw BadInput("the library is cut short; copy or build it again");
  }
  const Library& library = load_for_good(path);
  if (library.changed_mode) {
    throw BadInput(
        "loading it changes the floating-point mode, and so the results of other code; "
        "link it without -ffast-math and -Ofast");
  }
  if (!library.handle.has(kEntry)) {
    throw BadInput(fmt::format("the library is no plugin: it does not export {}", kEntry));
  }
  const scbd_plugin* plugin =
      library.handle.get<const scbd_plugin*(uint32_t)>(kEntry)(SCBD_ABI_VERSION);
  if (plugin == nullptr) {
    throw BadInput(
        fmt::format("it needs a newer scbd: this one has ABI version {}", SCBD_ABI_VERSION));
  }
  return plugin;
}

std::vector<std::string> libraries_in(const std::string& folder) {
  std::vector<std::string> paths;
  try {
    for (const fs::directory_entry& entry : fs::directory_iterator(fs::absolute(folder))) {
      const fs::path extension = entry.path().extension();
      if (extension == ".so" || extension == ".dylib") {
        paths.push_back(entry.path().string());
      }
    }
  } catch (const fs::filesystem_error& failure) {
    throw BadInput(
        fmt::format("cannot read the plugin folder \"{}\": {}", folder, failure.code().message()));
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

std::string host_binary() {
  // For code in a program, the loader only knows the name that it was started by.
  fs::path here = boost::dll::this_line_location().string();
  if (here.filename().string().find(".so") == std::string::npos && here.extension() != ".dylib") {
    here = boost::dll::program_location().string();
  }
  return here.string();
}

std::string bundled_plugin_folder() {
  std::error_code ignored;
  const fs::path folder = fs::weakly_canonical(host_binary(), ignored).parent_path();
  for (const fs::path& library_folder : {folder, folder.parent_path() / "lib"}) {
    if (fs::is_directory(library_folder / "scbd/plugins", ignored)) {
      return (library_folder / "scbd/plugins").string();
    }
  }
  return (folder.parent_path() / "lib/scbd/plugins").string();
}

}  // namespace scbd
