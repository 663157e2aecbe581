#include "store/checkpoint.hpp"

#include <bit>
#include <cstring>

#include "base/errors.hpp"
#include "base/hash.hpp"

namespace scbd {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kMagic = "scbd checkpoint\n";
constexpr uint64_t kCheckpointFormat = 2;

class Writer {
 public:
  explicit Writer(const std::function<void(std::string_view)>& write) : write_(write) {}

  void bytes(std::string_view piece) {
    checksum_ = hash_bytes(piece, checksum_);
    write_(piece);
  }
  void integer(uint64_t value) { bytes({reinterpret_cast<const char*>(&value), sizeof value}); }
  void text(std::string_view piece) {
    integer(piece.size());
    bytes(piece);
  }
  void finish() { integer(checksum_); }

 private:
  const std::function<void(std::string_view)>& write_;
  uint64_t checksum_ = 0;
};

class Reader {
 public:
  explicit Reader(std::string_view file) : rest_(file) {}

  std::string_view bytes(uint64_t count) {
    if (count > rest_.size()) throw BadInput("it is truncated");
    const std::string_view piece = rest_.substr(0, count);
    rest_.remove_prefix(count);
    checksum_ = hash_bytes(piece, checksum_);
    return piece;
  }
  uint64_t integer() {
    uint64_t value = 0;
    std::memcpy(&value, bytes(sizeof value).data(), sizeof value);
    return value;
  }
  std::string_view text() { return bytes(integer()); }
  void finish() {
    const uint64_t expected = checksum_;
    if (integer() != expected || !rest_.empty()) throw BadInput("its checksum does not match");
  }

 private:
  std::string_view rest_;
  uint64_t checksum_ = 0;
};

}  // namespace

void write_checkpoint(std::string_view identity, const CheckpointSections& sections,
                      const std::function<void(std::string_view)>& write) {
  Writer writer(write);
  writer.bytes(kMagic);
  writer.integer(kCheckpointFormat);
  writer.integer(sections.size());
  writer.text(identity);
  for (const auto& [name, content] : sections) {
    writer.text(name);
    writer.text(content);
  }
  writer.finish();
}

Checkpoint parse_checkpoint(std::string_view bytes, const std::string& source) {
  try {
    Reader reader(bytes);
    if (reader.bytes(kMagic.size()) != kMagic) throw BadInput("it does not begin as one");
    if (const uint64_t format = reader.integer(); format == 0 || format > kCheckpointFormat) {
      throw BadInput("or else its format, " + std::to_string(format) + ", needs a newer scbd");
    }
    const uint64_t count = reader.integer();
    Checkpoint checkpoint{.identity = std::string(reader.text())};
    for (uint64_t i = 0; i < count; ++i) {
      const std::string name(reader.text());
      checkpoint.sections[name] = reader.text();
    }
    reader.finish();
    return checkpoint;
  } catch (const BadInput& error) {
    throw BadInput("the checkpoint \"" + source + "\" is damaged (" + error.what() +
                   "). Restore a copy, or start afresh with --force instead of --resume.");
  }
}

}  // namespace scbd
