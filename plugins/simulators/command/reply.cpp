#include "simulators/command/reply.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <optional>
#include <scbd/cpp/assumptions.hpp>

namespace scbd::plugins {
namespace {

constexpr std::string_view kSpaces = " \t\r";

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kSpaces), text.size()));
  return text.substr(0, text.find_last_not_of(kSpaces) + 1);
}

std::string excerpt(std::string_view line) {
  constexpr size_t kShown = 200;
  return '"' + printable(line.substr(0, kShown)) + (line.size() > kShown ? "...\"" : "\"");
}

std::optional<double> to_number(std::string_view word) {
  if (word == "NA") {  // As R prints a missing value.
    return std::nan("");
  }
  if (same_word(word, "true") || same_word(word, "false")) {
    return word.size() == 4 ? 1 : 0;
  }
  if (word.starts_with('+') && !word.starts_with("+-")) {
    word.remove_prefix(1);
  }
  double value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() ? std::optional(value)
                                                                  : std::nullopt;
}

// The position of the label that is this word, or else of the only one in another letter case.
std::optional<double> to_label(std::string_view word, const std::vector<std::string>& labels) {
  const auto alike = [&](const std::string& label) { return same_word(word, label); };
  auto label = std::ranges::find(labels, word);
  if (label == labels.end() && std::ranges::count_if(labels, alike) == 1) {
    label = std::ranges::find_if(labels, alike);
  }
  return label != labels.end() ? std::optional<double>(label - labels.begin()) : std::nullopt;
}

// The length of the character that `bytes` starts with, or 0 unless it is printable UTF-8.
size_t character_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) {
    return (lead >= ' ' && lead <= '~') || lead == '\n' || lead == '\t' ? 1 : 0;
  }
  if (length == 1 || length > std::min<size_t>(4, bytes.size())) {
    return 0;
  }
  unsigned code = lead & 0xFFU >> length;
  for (const char next : bytes.substr(1, length - 1)) {
    if ((static_cast<unsigned char>(next) & 0xC0U) != 0x80) {
      return 0;
    }
    code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
  }
  const unsigned least = length == 2 ? 0xA0 : length == 3 ? 0x800 : 0x10000;
  return code >= least && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

}  // namespace

ReplyFormat ReplyFormat::numbers(size_t count) {
  ReplyFormat format;
  for (size_t place = 0; place < count; ++place) {
    format.columns.push_back({.place = place});
  }
  return format;
}

std::string levels_advice(const std::string& name, const std::vector<std::string>& labels) {
  constexpr size_t kShown = 24;
  std::string list;
  for (size_t i = 0; i < std::min(labels.size(), kShown); ++i) {
    list += (i == 0 ? "" : ", ") + sdk::json_text(labels[i]);
  }
  return "List the labels in the order of their numbers 0, 1, ... in loss.options, as in "
         "\"levels\": {" +
         sdk::json_text(name) + ": [" + list + (labels.size() > kShown ? ", ...]}" : "]}");
}

bool same_word(std::string_view first, std::string_view second) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::ranges::equal(first, second, {}, lower, lower);
}

std::string printable(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t length = character_length(bytes);
    text += length > 0 ? bytes.substr(0, length) : bytes.front() == '\r' ? "" : "?";
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

void ReplyParser::feed(std::string_view bytes) {
  const size_t longest_line = 4096 + 512 * format_.columns.size();
  while (!bytes.empty()) {
    const size_t length = std::min(bytes.find('\n'), bytes.size());
    unfinished_line_ += bytes.substr(0, std::min(length, longest_line + 1));
    if (unfinished_line_.size() > longest_line) {
      throw WorkerFault("printed a line that is far too long: " + excerpt(unfinished_line_));
    }
    if (length == bytes.size()) {
      return;
    }
    read_line(trimmed(unfinished_line_));
    unfinished_line_.clear();
    bytes.remove_prefix(length + 1);
  }
}

void ReplyParser::read_line(std::string_view line) {
  if (line.empty()) {
    return;
  }
  if (complete_) {
    throw WorkerFault("printed " + excerpt(line) + " after the end of its reply");
  }
  if (line == "impossible") {
    impossible_ = true;
  } else if (line == "end") {
    if (!impossible_ && points_read_ != point_count_) {
      throw WorkerFault("answered " + std::to_string(points_read_) + " of " +
                        std::to_string(point_count_) + " points; each needs a line of its own");
    }
    complete_ = true;
  } else if (impossible_ || points_read_ == point_count_) {
    throw WorkerFault("printed " + excerpt(line) + " where \"end\" was due");
  } else {
    read_point(line);
  }
}

void ReplyParser::read_point(std::string_view line) {
  const auto fault = [&](const std::string& problem) {
    return WorkerFault("printed " + excerpt(line) + " for point " +
                       std::to_string(points_read_ + 1) + ", " + problem);
  };
  size_t count = 0;
  for (std::string_view rest = line; !rest.empty(); ++count) {
    const std::string_view word = rest.substr(0, rest.find_first_of(kSpaces));
    rest = trimmed(rest.substr(word.size()));
    const ReplyColumn& column = format_.columns[std::min(count, format_.columns.size() - 1)];
    const std::optional<double> label = to_label(word, column.labels);
    const std::optional<double> value = label ? label : to_number(word);
    if (!value && column.labels.empty()) {
      throw fault("where numbers were due; messages belong on standard error");
    }
    if (!value || (!label && !column.takes_numbers && !std::isnan(*value))) {
      throw fault("but column \"" + column.name + "\" holds text, and has no such label. " +
                  levels_advice(column.name, column.labels));
    }
    if (std::isinf(*value) || (std::isnan(*value) && !format_.may_fail)) {
      throw fault(std::string("but outputs must be finite, never NaN or infinite") +
                  (std::isnan(*value) ? R"(. If NaN marks a run that failed, set "loss.failures" )"
                                        R"(to "redraw" or "penalise")"
                                      : ""));
    }
    outputs_[column.place * stride_ + points_read_] = *value;
  }
  if (count != format_.columns.size()) {
    throw fault("but option \"outputs\" asks for " + std::to_string(format_.columns.size()) +
                " a line");
  }
  ++points_read_;
}

}  // namespace scbd::plugins
