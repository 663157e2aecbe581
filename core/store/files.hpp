// Files that are replaced whole or not at all.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace scbd {

// Whether a file must survive a power cut. Flushing takes milliseconds, a kill needs none.
enum class Flush { kNo, kYes };

// Work that is quicker to do again than to wait for is not flushed.
inline Flush flush_after(double seconds_of_work) {
  return seconds_of_work > 2 ? Flush::kYes : Flush::kNo;
}

// Writes beside `path`, which changes only in `commit`. Each call throws RunFailed.
class AtomicFile {
 public:
  static constexpr std::string_view kSuffix = ".scbd-partial";

  explicit AtomicFile(std::string path, Flush flush = Flush::kNo);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  // After this, a full disk can no longer fail the file.
  void close();
  void commit();
  [[nodiscard]] const std::string& staged_path() const { return partial_; }

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::string partial_;
  Flush flush_;
  int descriptor_ = -1;
  bool committed_ = false;
};

void write_file(const std::string& path, std::string_view bytes, Flush flush = Flush::kNo);

// A file that the program wrote. Throws BadInput when it is unreadable or larger than `limit`.
std::string read_output(const std::string& path, uint64_t limit);

}  // namespace scbd
