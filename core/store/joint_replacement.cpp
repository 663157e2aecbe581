#include "store/joint_replacement.hpp"

#include <filesystem>

#include "base/errors.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSides = ".scbd-replacing";

// Replaces `name` with a symbolic link.
void point(const fs::path& sides, const fs::path& name, const fs::path& target) {
  fs::create_symlink(target, sides / "link");
  fs::rename(sides / "link", name);
}

void keep(const fs::path& file, const fs::path& copy) {
  fs::create_directories(copy.parent_path());
  fs::create_hard_link(file, copy);
}

fs::path target_of(const fs::path& name) {
  return fs::path(name.has_parent_path() ? ".." : ".") / kSides / "current" / name;
}

}  // namespace

void begin_replacement(const std::string& folder, const std::vector<Replacement>& replacements) {
  const fs::path root(folder);
  const fs::path sides = root / kSides;
  settle_replacement(folder);
  try {
    for (const auto& [name, staged] : replacements) {
      // A link of the user's may lead anywhere.
      if (fs::is_symlink(root / name)) return;
      if (const fs::path parent = fs::path(name).parent_path();
          !parent.empty() && fs::is_symlink(root / parent)) {
        return;
      }
      if (fs::exists(root / name)) keep(root / name, sides / "old" / name);
      if (!staged.empty()) keep(staged, sides / "new" / name);
    }
    point(sides, sides / "current", "old");
    for (const Replacement& one : replacements) point(sides, root / one.name, target_of(one.name));
    point(sides, sides / "current", "new");
  } catch (const fs::filesystem_error& error) {
    settle_replacement(folder);
    if (error.code() == std::errc::no_space_on_device || error.code().value() == EDQUOT) {
      throw RunFailed("cannot write to \"" + folder + "\": " + error.code().message() +
                      ". The earlier result is intact: make room, then run again with --resume.");
    }
  }
}

void settle_replacement(const std::string& folder) {
  const fs::path root(folder);
  const fs::path sides = root / kSides;
  try {
    if (!fs::exists(sides)) return;
    std::vector<fs::path> names;
    for (const char* side : {"old", "new"}) {
      if (!fs::exists(sides / side)) continue;
      for (const auto& entry : fs::recursive_directory_iterator(sides / side)) {
        names.push_back(entry.path().lexically_relative(sides / side));
      }
    }
    for (const fs::path& name : names) {
      if (!fs::is_symlink(root / name) || fs::read_symlink(root / name) != target_of(name))
        continue;
      if (fs::exists(root / name)) {
        fs::rename(sides / "current" / name, root / name);
      } else {
        fs::remove(root / name);
      }
    }
    fs::remove_all(sides);
  } catch (const fs::filesystem_error& error) {
    throw RunFailed("cannot write to \"" + folder + "\": " + error.code().message() + ".");
  }
}

}  // namespace scbd
