// Text files as people save them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace scbd {

// `what` is such as "the run file". Throws BadInput when it is unreadable or over `limit` bytes.
std::string read_input(const std::string& path, uint64_t limit, const std::string& what);

// By iconv's name: UTF-8 where the bytes are valid in it, UTF-16, UTF-32, or else CP1252.
struct Encoding {
  const char* name;
  bool certain;  // A byte-order mark or zero bytes show it.
};
Encoding detect_encoding(std::string_view bytes);

bool is_known_encoding(const std::string& name);

inline constexpr const char* kConverterAdvice =
    "`iconv -l` lists the converters that are installed; Fedora and its kin keep most in the "
    "package glibc-gconv-extra. Or save the file as UTF-8.";

// Without a byte-order mark. Nothing when the bytes are not valid in `encoding`. Throws BadInput,
// naming `source`, for what is no text.
std::optional<std::string> to_utf8(std::string bytes, const std::string& encoding,
                                   const std::string& source);

// UTF-8 without a byte-order mark, from UTF-8, UTF-16, UTF-32 or Windows-1252. Throws BadInput,
// naming `source`, for what is no text.
std::string decode_text(std::string bytes, const std::string& source);

// `path` made absolute; a relative one starts from `folder`.
std::string resolve_path(const std::string& folder, const std::string& path);

}  // namespace scbd
