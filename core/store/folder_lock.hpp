#pragma once

#include <string>

#include "base/errors.hpp"

namespace scbd {

struct FolderInUse : BadInput {
  explicit FolderInUse(const std::string& path)
      : BadInput("the folder \"" + path +
                 "\" is in use by another run. Wait for it, or choose another with --out."),
        folder(path) {}
  std::string folder;
};

// The sole right to write to a folder. The system takes it back when the process dies, so a killed
// run leaves nothing to clean up.
class FolderLock {
 public:
  // Creates the folder. Throws BadInput when it cannot be written or another process holds it.
  explicit FolderLock(const std::string& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  // Removes the folder again if it was new and is still empty.
  ~FolderLock();

  // False on a file system that has no locks.
  [[nodiscard]] bool enforced() const { return enforced_; }

 private:
  std::string folder_;
  std::string path_;
  int descriptor_ = -1;
  bool created_ = false;
  bool enforced_ = true;
};

}  // namespace scbd
