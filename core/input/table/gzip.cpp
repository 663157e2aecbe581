#include "input/table/gzip.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <memory>

#include "base/errors.hpp"

namespace scbd::table {
namespace {

// Returns the unpacked size, and appends the bytes to `unpacked` unless that is null. A file may
// hold several members one after another, as bgzip and `cat a.gz b.gz` write it.
uint64_t inflate_members(std::string_view bytes, uint64_t limit, const std::string& source,
                         std::string* unpacked) {
  constexpr int kGzipWindow = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipWindow) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));  // zlib only reads.
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string chunk(size_t{1} << 18, '\0');
  for (uint64_t total = 0;;) {
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = static_cast<uInt>(chunk.size());
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw BadInput(fmt::format("{} is a damaged gzip file: {}", source,
                                 stream.msg != nullptr ? stream.msg : "it is cut short"));
    }
    const size_t count = chunk.size() - stream.avail_out;
    total += count;
    if (total > limit) {
      throw BadInput(
          fmt::format("{} unpacks to more than the limit of {} MiB", source, limit >> 20));
    }
    if (unpacked != nullptr) unpacked->append(chunk, 0, count);
    if (status == Z_STREAM_END) {
      const std::string_view rest = bytes.substr(bytes.size() - stream.avail_in);
      if (rest.find_first_not_of('\0') == std::string_view::npos) return total;
      inflateReset(&stream);
    }
  }
}

}  // namespace

std::string gunzip(std::string_view bytes, uint64_t limit, const std::string& source) {
  // The size that a file states cannot be trusted, so a first pass measures it and keeps nothing.
  std::string unpacked;
  unpacked.reserve(inflate_members(bytes, limit, source, nullptr));
  inflate_members(bytes, limit, source, &unpacked);
  return unpacked;
}

}  // namespace scbd::table
