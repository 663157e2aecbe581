#include "input/table/workbook/archive.hpp"

#include <expat.h>
#include <fmt/format.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <exception>

#include "base/bad_setting.hpp"

namespace scbd::table {
namespace {

// No tag or cell of a real workbook comes near these, and Expat's time and memory grow with them.
constexpr size_t kLongestXmlToken = size_t{8} << 20;
constexpr size_t kDeepestXml = 64;

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

// minizip's view of a file that is in memory.
zlib_filefunc64_def memory_file(Archive::Cursor& cursor) {
  using Cursor = Archive::Cursor;
  zlib_filefunc64_def file{};
  file.opaque = &cursor;
  file.zopen64_file = [](void* self, const void*, int) { return self; };
  file.zread_file = [](void* self, void*, void* buffer, uLong size) -> uLong {
    Cursor& in = *static_cast<Cursor*>(self);
    const size_t count = in.bytes.copy(static_cast<char*>(buffer), size, in.at);
    in.at += count;
    return count;
  };
  file.ztell64_file = [](void* self, void*) -> ZPOS64_T { return static_cast<Cursor*>(self)->at; };
  file.zseek64_file = [](void* self, void*, ZPOS64_T offset, int origin) -> long {
    Cursor& in = *static_cast<Cursor*>(self);
    const uint64_t base = origin == ZLIB_FILEFUNC_SEEK_SET   ? 0
                          : origin == ZLIB_FILEFUNC_SEEK_CUR ? in.at
                                                             : in.bytes.size();
    if (offset > in.bytes.size() - base) return -1;
    in.at = base + offset;
    return 0;
  };
  file.zclose_file = [](void*, void*) { return 0; };
  file.zerror_file = [](void*, void*) { return 0; };
  return file;
}

class XmlParser {
 public:
  XmlParser(const Archive& archive, const XmlVisitor& visitor)
      : archive_(archive), visitor_(visitor), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), Callback<&XmlParser::open>::call,
                          Callback<&XmlParser::close>::call);
    XML_SetCharacterDataHandler(parser_.get(), Callback<&XmlParser::characters>::call);
    XML_SetStartDoctypeDeclHandler(parser_.get(), Callback<&XmlParser::doctype>::call);
  }

  // False once the visitor has had enough. An empty chunk ends the part.
  bool feed(std::string_view chunk) {
    since_tag_ += chunk.size();
    if (since_tag_ > kLongestXmlToken) archive_.damaged("a cell or tag is millions of bytes long");
    const XML_Status status = XML_Parse(parser_.get(), chunk.data(), static_cast<int>(chunk.size()),
                                        chunk.empty() ? 1 : 0);
    if (failure_) std::rethrow_exception(failure_);
    if (status != XML_STATUS_OK && !stopped_) {
      archive_.damaged(XML_ErrorString(XML_GetErrorCode(parser_.get())));
    }
    return !stopped_;
  }

 private:
  // Makes a C function of a member: no exception may pass through Expat.
  template <auto Member>
  struct Callback;
  template <class... Arguments, void (XmlParser::*Member)(Arguments...)>
  struct Callback<Member> {
    static void call(void* data, Arguments... arguments) {
      XmlParser& self = *static_cast<XmlParser*>(data);
      try {
        if (!self.stopped_) (self.*Member)(arguments...);
      } catch (...) {
        self.failure_ = std::current_exception();
        self.stop();
      }
    }
  };

  void open(const char* name, const char** attributes) {
    if (++depth_ > kDeepestXml) archive_.damaged("its XML is nested too deeply");
    text_.clear();
    since_tag_ = 0;
    if (visitor_.open) visitor_.open(without_prefix(name), XmlAttributes(attributes));
  }
  void close(const char* name) {
    --depth_;
    if (visitor_.close && !visitor_.close(without_prefix(name), text_)) stop();
    text_.clear();
  }
  void characters(const char* text, int length) { text_.append(text, length); }
  void doctype(const char* /*name*/, const char* /*system*/, const char* /*id*/, int /*subset*/) {
    archive_.damaged("its XML declares a document type");
  }
  void stop() {
    stopped_ = true;
    XML_StopParser(parser_.get(), XML_FALSE);
  }

  const Archive& archive_;
  const XmlVisitor& visitor_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::string text_;
  size_t depth_ = 0;
  size_t since_tag_ = 0;
  bool stopped_ = false;
  std::exception_ptr failure_;
};

}  // namespace

std::string_view XmlAttributes::operator[](std::string_view name) const {
  for (const char** pair = pairs_; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == name) return pair[1];
  }
  return {};
}

Archive::Archive(std::string_view bytes, uint64_t limit, std::string source)
    : cursor_{bytes}, limit_(limit), source_(std::move(source)), zip_(nullptr, unzClose) {
  zlib_filefunc64_def file = memory_file(cursor_);
  zip_.reset(unzOpen2_64("", &file));
  if (!zip_) damaged("it is cut short, or no zip archive");
}

void Archive::damaged(const std::string& fault) const {
  throw BadInput(fmt::format(
      "{} is a damaged workbook: {}. Save it again, or save the sheet as CSV", source_, fault));
}

bool Archive::has(const std::string& part) {
  constexpr int kAnyCase = 2;
  return unzLocateFile(zip_.get(), part.c_str(), kAnyCase) == UNZ_OK;
}

void Archive::read(const std::string& part, const XmlVisitor& visitor) {
  unz_file_info64 info{};
  if (!has(part) ||
      unzGetCurrentFileInfo64(zip_.get(), &info, nullptr, 0, nullptr, 0, nullptr, 0) != UNZ_OK) {
    damaged("it lacks " + excerpt(part));
  }
  // minizip yields no more than the size that the archive states, so that size can be trusted.
  if (info.uncompressed_size > limit_ - unpacked_) {
    throw BadInput(
        fmt::format("{} unpacks to more than the limit of {} MiB", source_, limit_ >> 20));
  }
  if (unzOpenCurrentFile(zip_.get()) != UNZ_OK) damaged(excerpt(part) + " cannot be unpacked");
  XmlParser parser(*this, visitor);
  std::string chunk(size_t{1} << 16, '\0');
  for (int count = 1; count > 0;) {
    count = unzReadCurrentFile(zip_.get(), chunk.data(), static_cast<unsigned>(chunk.size()));
    if (count < 0 || (count == 0 && unzCloseCurrentFile(zip_.get()) != UNZ_OK)) {
      damaged(excerpt(part) + " fails its checksum");
    }
    unpacked_ = std::min<uint64_t>(unpacked_ + count, limit_);
    if (!parser.feed({chunk.data(), static_cast<size_t>(count)})) break;
  }
}

}  // namespace scbd::table
