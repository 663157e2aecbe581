#include "store/folder_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "base/errors.hpp"

namespace scbd {
namespace {

[[noreturn]] void refuse(const std::string& folder, int code) {
  const bool full = code == ENOSPC || code == EDQUOT;
  throw Error(full ? Status::kFailed : Status::kBadInput,
              "cannot write to the folder \"" + folder +
                  "\": " + std::generic_category().message(code) + ". Choose another with --out.");
}

bool is_at(int descriptor, const std::string& path) {
  struct stat opened {};
  struct stat named {};
  return ::fstat(descriptor, &opened) == 0 && ::stat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

FolderLock::FolderLock(const std::string& folder) : folder_(folder), path_(folder + "/.scbd-lock") {
  // The holder before us removes the file as it leaves, and a lock on a removed file holds nothing.
  constexpr int kAttempts = 10;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    std::error_code error;
    created_ = std::filesystem::create_directories(folder, error);
    if (error) refuse(folder, error.value());
    descriptor_ = ::open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor_ < 0) refuse(folder, errno);
    enforced_ = ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
    const bool busy = !enforced_ && errno == EWOULDBLOCK;
    if (!busy && is_at(descriptor_, path_)) return;
    ::close(descriptor_);
    if (busy) break;
  }
  throw FolderInUse(folder);
}

FolderLock::~FolderLock() {
  ::unlink(path_.c_str());
  ::close(descriptor_);
  if (created_) ::rmdir(folder_.c_str());
}

}  // namespace scbd
