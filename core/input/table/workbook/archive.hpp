// The XML parts of a workbook, which is a zip archive. minizip unpacks them and Expat parses them.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace scbd::table {

// Names lack their namespace prefixes, here and in `XmlVisitor`.
class XmlAttributes {
 public:
  explicit XmlAttributes(const char** pairs) : pairs_(pairs) {}
  // Empty when it is absent.
  std::string_view operator[](std::string_view name) const;

 private:
  const char** pairs_;
};

struct XmlVisitor {
  std::function<void(std::string_view name, const XmlAttributes&)> open;
  // With the text since the last tag. Returning false ends the reading.
  std::function<bool(std::string_view name, std::string_view text)> close;
};

// Each call throws BadInput, naming `source`, for damage, or when the parts that were read unpack
// to more than `limit` bytes in all.
class Archive {
 public:
  // `bytes` must outlive it.
  Archive(std::string_view bytes, uint64_t limit, std::string source);
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;

  [[nodiscard]] bool has(const std::string& part);
  void read(const std::string& part, const XmlVisitor& visitor);

  [[noreturn]] void damaged(const std::string& fault) const;

  struct Cursor {
    std::string_view bytes;
    uint64_t at = 0;
  };

 private:
  Cursor cursor_;
  uint64_t limit_;
  uint64_t unpacked_ = 0;
  std::string source_;
  std::unique_ptr<void, int (*)(void*)> zip_;
};

}  // namespace scbd::table
