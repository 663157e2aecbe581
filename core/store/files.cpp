#include "store/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <system_error>
#include <utility>

#include "base/errors.hpp"

namespace scbd {
namespace {

// Makes a rename durable. Not every file system can, and the file itself is safe either way.
void flush_folder_of(const std::string& path) {
  const std::filesystem::path folder = std::filesystem::path(path).parent_path() / ".";
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  ::fsync(descriptor);
  ::close(descriptor);
}

}  // namespace

AtomicFile::AtomicFile(std::string path, Flush flush)
    : path_(std::move(path)),
      partial_(path_ + "." + std::to_string(::getpid()) + std::string(kSuffix)),
      flush_(flush) {
  descriptor_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!committed_) ::unlink(partial_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(static_cast<size_t>(written));
  }
}

void AtomicFile::close() {
  if (descriptor_ < 0) return;
  if (flush_ == Flush::kYes && ::fsync(descriptor_) != 0 && errno != EINVAL) fail();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail();
}

void AtomicFile::commit() {
  close();
  if (std::rename(partial_.c_str(), path_.c_str()) != 0) fail();
  committed_ = true;
  if (flush_ == Flush::kYes) flush_folder_of(path_);
}

void AtomicFile::fail() const {
  const int code = errno;
  const bool full = code == ENOSPC || code == EDQUOT || code == EFBIG;
  throw RunFailed("cannot write \"" + path_ + "\": " + std::generic_category().message(code) + "." +
                  (full ? " The disk is full, or a quota or size limit was reached. What was saved"
                          " before is intact: make room, then run again with --resume."
                        : ""));
}

void write_file(const std::string& path, std::string_view bytes, Flush flush) {
  AtomicFile file(path, flush);
  file.write(bytes);
  file.commit();
}

std::string read_output(const std::string& path, uint64_t limit) {
  const auto refuse = [&](const std::string& reason) {
    return BadInput("cannot read \"" + path + "\": " + reason + ".");
  };
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    throw refuse(error ? error.message() : "it is not a file");
  }
  // The size comes from the open file, since a live run may replace the path at any moment.
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  const std::streamoff size = file.tellg();
  if (size < 0) throw refuse(std::generic_category().message(errno));
  if (static_cast<uint64_t>(size) > limit) {
    throw refuse("it is larger than the limit of " + std::to_string(limit >> 20) + " MiB");
  }
  std::string bytes(static_cast<size_t>(size), '\0');
  if (!file.seekg(0).read(bytes.data(), size)) throw refuse("it ended early");
  return bytes;
}

}  // namespace scbd
