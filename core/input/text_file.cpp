#include "input/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string_view>

#include "base/errors.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

constexpr size_t kChunk = 1 << 16;
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

// False when the bytes are not valid in `from`. With a null `converted` it only checks.
bool convert(std::string_view bytes, const char* from, std::string* converted) {
  iconv_t opened = iconv_open("UTF-8", from);
  if (reinterpret_cast<intptr_t>(opened) == -1) {
    throw BadInput(fmt::format("this system has no converter for the encoding {}. {}", from,
                               kConverterAdvice));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string chunk(kChunk, '\0');
  char* input = const_cast<char*>(bytes.data());  // iconv only reads it.
  for (size_t left = bytes.size(); left > 0;) {
    char* output = chunk.data();
    size_t room = chunk.size();
    if (iconv(opened, &input, &left, &output, &room) == static_cast<size_t>(-1) && errno != E2BIG) {
      return false;
    }
    if (converted != nullptr) {
      converted->append(chunk.data(), output);
    }
  }
  return true;
}

// By its mark, or by the zero bytes of its ASCII characters. Null for an encoding of single bytes.
const char* wide_encoding(std::string_view bytes) {
  for (const auto& [mark, name] :
       {std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"}, std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"},
        std::pair{"\xFF\xFE"sv, "UTF-16LE"}, std::pair{"\xFE\xFF"sv, "UTF-16BE"}}) {
    if (bytes.starts_with(mark)) {
      return name;
    }
  }
  const std::string_view start = bytes.substr(0, 4096);
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < start.size(); ++i) {
    zeros.at(i % 2) += start[i] == '\0' ? 1 : 0;
  }
  if (4 * std::max(zeros[0], zeros[1]) <= start.size()) {
    return nullptr;
  }
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

void refuse_known_binaries(std::string_view bytes, const std::string& source) {
  if (bytes.starts_with("PK\3\4")) {
    throw BadInput(source + " is a workbook or a zip archive, not text");
  }
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw BadInput(
        source + " is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV");
  }
  for (const std::string_view mark :
       {"\x1F\x8B"sv, "BZh91AY"sv, "\xFD\x37zXZ"sv, "\x28\xB5\x2F\xFD"sv}) {
    if (bytes.starts_with(mark)) {
      throw BadInput(source + " is compressed; unpack it first");
    }
  }
}

}  // namespace

std::string read_input(const std::string& path, uint64_t limit, const std::string& what) {
  const auto fail = [&](const std::string& reason) {
    throw BadInput(fmt::format("cannot read {} \"{}\": {}", what, path, reason));
  };
  const std::string too_large = fmt::format("it is larger than the limit of {} MiB", limit >> 20);
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) {
    fail(std::generic_category().message(errno));
  }
  std::string bytes;
  std::error_code no_size;  // A pipe has none.
  if (const uint64_t size = fs::file_size(path, no_size); !no_size) {
    if (size > limit) {
      fail(too_large);
    }
    bytes.reserve(size);
  }
  std::string chunk(kChunk, '\0');
  while (std::feof(file.get()) == 0) {
    const size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get());
    if (std::ferror(file.get()) != 0) {
      fail(std::generic_category().message(errno));
    }
    if (bytes.size() + count > limit) {
      fail(too_large);
    }
    bytes.append(chunk, 0, count);
  }
  return bytes;
}

Encoding detect_encoding(std::string_view bytes) {
  if (const char* wide = wide_encoding(bytes)) {
    return {wide, true};
  }
  const bool ascii = std::ranges::all_of(bytes, [](char byte) { return (byte & 0x80) == 0; });
  if (ascii || convert(bytes, "UTF-8", nullptr)) {
    return {"UTF-8", bytes.starts_with(kUtf8Mark)};
  }
  return {"CP1252", false};
}

bool is_known_encoding(const std::string& name) {
  iconv_t opened = iconv_open("UTF-8", name.c_str());
  return reinterpret_cast<intptr_t>(opened) != -1 && iconv_close(opened) == 0;
}

std::optional<std::string> to_utf8(std::string bytes, const std::string& encoding,
                                   const std::string& source) {
  refuse_known_binaries(bytes, source);
  if (bytes.starts_with(kUtf8Mark)) {
    bytes.erase(0, kUtf8Mark.size());
  }
  if (encoding != "UTF-8" || detect_encoding(bytes).name != encoding) {
    std::string converted;
    if (!convert(bytes, encoding.c_str(), &converted)) {
      return std::nullopt;
    }
    bytes = std::move(converted);
  }
  if (bytes.find('\0') != std::string::npos) {
    throw BadInput(source + " holds zero bytes, so it is damaged or is not text");
  }
  size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with(kUtf8Mark)) {
    start += kUtf8Mark.size();
  }
  bytes.erase(0, start);
  if (bytes.ends_with('\x1A')) {  // How DOS programs end a file.
    bytes.pop_back();
  }
  return bytes;
}

std::string decode_text(std::string bytes, const std::string& source) {
  const Encoding encoding = detect_encoding(bytes);
  std::optional<std::string> text = to_utf8(std::move(bytes), encoding.name, source);
  if (!text) {
    throw BadInput(source + " is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
  }
  return std::move(*text);
}

std::string resolve_path(const std::string& folder, const std::string& path) {
  std::error_code failure;
  const fs::path joined = fs::absolute(fs::path(folder.empty() ? "." : folder) / path, failure);
  // The last part keeps its name, even when it is a link.
  const bool named = joined.has_filename() && joined.filename() != "." && joined.filename() != "..";
  const fs::path parent = fs::weakly_canonical(named ? joined.parent_path() : joined, failure);
  if (failure) {
    return joined.string();
  }
  if (named) {
    return (parent / joined.filename()).string();
  }
  return (parent.has_filename() ? parent : parent.parent_path()).string();
}

}  // namespace scbd
