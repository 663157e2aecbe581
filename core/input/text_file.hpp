// Text files as people save them.
#pragma once

#include <cstdint>
#include <string>

namespace scbd {

// `what` is such as "the run file". Throws BadInput when it is unreadable or over `limit` bytes.
std::string read_input(const std::string& path, uint64_t limit, const std::string& what);

// UTF-8 without a byte-order mark, from UTF-8, UTF-16, UTF-32 or Windows-1252. Throws BadInput,
// naming `source`, for what is no text.
std::string decode_text(std::string bytes, const std::string& source);

// `path` made absolute; a relative one starts from `folder`.
std::string resolve_path(const std::string& folder, const std::string& path);

}  // namespace scbd
