#include "input/run_file/json_text.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"

namespace scbd {
namespace {

using Json = nlohmann::ordered_json;

// Leaves a trace of how far the parser has read, which the parser itself does not tell.
struct TracedIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  reference operator*() const { return *at; }
  TracedIterator& operator++() {
    *trace = ++at;
    return *this;
  }
  bool operator==(const TracedIterator& other) const { return at == other.at; }

  const char* at;
  const char** trace;
};

// Walks the text without building it: finds its first fault, and the place of one key.
class Walker final : public nlohmann::json_sax<Json> {
 public:
  Walker(std::string_view text, std::string_view wanted)
      : text_(text), wanted_(wanted), read_(text.data()) {
    Json::sax_parse(TracedIterator{text.data(), &read_},
                    TracedIterator{text.data() + text.size(), &read_}, this);
  }

  [[nodiscard]] const std::string& fault() const { return fault_; }
  [[nodiscard]] size_t last_line() const { return line_at(read_); }
  [[nodiscard]] size_t wanted_line() const { return found_ != nullptr ? line_at(found_) : 0; }

  bool null() override { return value(); }
  bool boolean(bool /*value*/) override { return value(); }
  bool number_integer(int64_t /*value*/) override { return value(); }
  bool number_unsigned(uint64_t /*value*/) override { return value(); }
  bool number_float(double /*value*/, const std::string& /*text*/) override { return value(); }
  bool string(std::string& /*value*/) override { return value(); }
  bool binary(binary_t& /*value*/) override { return value(); }
  bool start_object(size_t /*size*/) override { return open(false); }
  bool start_array(size_t /*size*/) override { return open(true); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(std::string& name) override {
    std::set<std::string>& keys = open_.back().keys;
    if (!keys.insert(name).second) {
      return stop(fmt::format("the key \"{}\" is given twice", excerpt(name)));
    }
    if (keys.size() > limits::kJsonKeys) {
      return stop(fmt::format("an object has more keys than the limit of {}", limits::kJsonKeys));
    }
    step(open_.size() > 1 ? "." + name : name);
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& token,
                   const Json::exception& failure) override {
    // The library's own line count knows no lone CR, and its copy of the token has no end.
    std::string reason = failure.what();
    const size_t dash = reason.find(" - ");
    reason.erase(0, dash != std::string::npos ? dash + 3 : reason.find("] ") + 2);
    reason = excerpt(reason.substr(0, reason.find("; last read")));
    const std::string_view done = read_so_far(read_);
    const size_t line_start = done.find_last_of("\r\n") + 1;
    size_t start = std::max(line_start, done.size() - std::min<size_t>(done.size(), 40));
    while (start < done.size() && (done[start] == ' ' || (done[start] & 0xC0) == 0x80)) {
      ++start;
    }
    const std::string_view rest = text_.substr(start);
    return stop(fmt::format("invalid JSON near `{}`: {}{}",
                            excerpt(rest.substr(0, rest.find_first_of("\r\n"))), reason,
                            hint(token)));
  }

 private:
  static constexpr size_t kElsewhere = std::string::npos;

  struct Container {
    bool array = false;
    size_t matched = 0;  // How much of the wanted key leads here.
    size_t items = 0;
    std::set<std::string> keys;
  };

  static const char* hint(std::string_view token) {
    if (token.ends_with('/')) {
      return ". A comment starts with // or #, or lies between /* and */";
    }
    if (token.ends_with('\'') || token.ends_with('\xE2')) {
      return ". JSON needs straight double quotes";
    }
    return token.ends_with('}') || token.ends_with(']') ? ". Is there a comma too many?" : "";
  }

  // Less the space that the parser may have read beyond a token.
  [[nodiscard]] std::string_view read_so_far(const char* end) const {
    const std::string_view done(text_.data(), end - text_.data());
    return done.substr(0, done.find_last_not_of(" \t\r\n") + 1);
  }

  [[nodiscard]] size_t line_at(const char* end) const {
    size_t line = 1;
    char previous = '\0';
    for (const char letter : read_so_far(end)) {
      line += letter == '\r' || (letter == '\n' && previous != '\r') ? 1 : 0;
      previous = letter;
    }
    return line;
  }

  void step(const std::string& part) {
    const size_t before = open_.back().matched;
    const bool leads_there = before != kElsewhere && key_within(wanted_.substr(before), part);
    matched_ = leads_there ? before + part.size() : kElsewhere;
    if (leads_there && matched_ > longest_) {
      longest_ = matched_;
      found_ = read_;
    }
  }

  bool value() {
    if (!open_.empty() && open_.back().array) {
      step(wanted_.empty() ? "[]" : fmt::format("[{}]", open_.back().items++));
    }
    return true;
  }

  bool open(bool array) {
    value();
    open_.push_back({array, matched_});
    return open_.size() <= limits::kJsonDepth ||
           stop(fmt::format("the JSON is nested deeper than the limit of {}", limits::kJsonDepth));
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  bool stop(std::string fault) {
    fault_ = std::move(fault);
    return false;
  }

  std::string_view text_;
  std::string_view wanted_;
  const char* read_;
  const char* found_ = nullptr;
  size_t matched_ = 0;
  size_t longest_ = 0;
  std::vector<Container> open_;
  std::string fault_;
};

}  // namespace

std::string without_comments(std::string text) {
  for (size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = std::string_view(text).substr(at);
    size_t length = 0;
    if (rest.front() == '"') {
      for (++at; at < text.size() && text[at] != '"' && text[at] != '\n'; ++at) {
        at += text[at] == '\\' ? 1 : 0;
      }
    } else if (rest.front() == '#' || rest.starts_with("//")) {
      length = std::min(rest.find_first_of("\r\n"), rest.size());
    } else if (rest.starts_with("/*")) {
      const size_t close = rest.find("*/", 2);
      if (close == std::string_view::npos) break;  // The parser names the place.
      length = close + 2;
    }
    for (size_t i = at; i < at + length; ++i) {
      if (text[i] != '\r' && text[i] != '\n') text[i] = ' ';
    }
  }
  return text;
}

Json parse_json(std::string_view text, const std::string& source) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) {
    throw BadInput(source + " is empty");
  }
  const Walker walker(text, "");
  if (!walker.fault().empty()) {
    throw BadInput(fmt::format("{}, line {}: {}", source, walker.last_line(), walker.fault()));
  }
  const char* unused = nullptr;
  return Json::parse(TracedIterator{text.data(), &unused},
                     TracedIterator{text.data() + text.size(), &unused});
}

size_t line_of_key(std::string_view text, std::string_view key) {
  return Walker(text, key).wanted_line();
}

bool key_within(std::string_view key, std::string_view parent) {
  return key.starts_with(parent) &&
         (key.size() == parent.size() || key[parent.size()] == '.' || key[parent.size()] == '[');
}

}  // namespace scbd
