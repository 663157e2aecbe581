// Unpacks a gzip file in memory.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace scbd::table {

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

// Throws BadInput, naming `source`, when the file is damaged or unpacks to over `limit` bytes.
std::string gunzip(std::string_view bytes, uint64_t limit, const std::string& source);

}  // namespace scbd::table
