// One description of a record, field by named field, serves to write it and to read it back: as
// JSON for result.json, and as CBOR for checkpoints.
#pragma once

#include <cmath>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include <algorithm>
#include <cstdint>
#include "base/errors.hpp"

namespace scbd {

// A record type T describes itself in `void fields(JsonArchive&, T&)`, which must not change the
// record while writing. An enum E lists its stored names, in order, in `stored_names(E)`.
class JsonArchive {
 public:
  using Json = nlohmann::ordered_json;
  enum class Direction { kRead, kWrite };

  // kText has null for NaN and the infinities. kBinary keeps every bit, and an array of doubles as
  // one string of little-endian bytes.
  enum class Encoding { kText, kBinary };

  JsonArchive(Json& node, Direction direction, Encoding encoding = Encoding::kText)
      : node_(&node), direction_(direction), encoding_(encoding) {}

  [[nodiscard]] bool reading() const { return direction_ == Direction::kRead; }

  // Reading leaves the value alone when the key is absent.
  template <class T>
  void operator()(const std::string& key, T& value) {
    if (!reading() || node_->contains(key)) at(key).transfer(value);
  }

  // A value that follows from others: written, never read.
  template <class T>
  void derived(const std::string& key, T value) {
    if (!reading()) (*this)(key, value);
  }

  // Valid until the next key is added to this object.
  JsonArchive at(const std::string& key) { return {(*node_)[key], direction_, encoding_}; }
  [[nodiscard]] Json& node() const { return *node_; }

  void transfer(double& value) {
    if (reading()) {
      value = node_->is_null() ? std::numeric_limits<double>::quiet_NaN() : node_->get<double>();
    } else {
      *node_ = std::isfinite(value) || encoding_ == Encoding::kBinary ? Json(value) : Json();
    }
  }

  template <class T>
  void transfer(T& value) {
    if constexpr (std::is_enum_v<T>) {
      transfer_name(value);
    } else if constexpr (!std::is_integral_v<T> && !std::is_same_v<T, std::string>) {
      fields(*this, value);
    } else if (!reading()) {
      *node_ = value;
    } else if (!node_->is_null()) {
      if (std::is_unsigned_v<T> && node_->is_number() && !node_->is_number_unsigned()) {
        throw BadInput(node_->dump() + " is not a count");
      }
      value = node_->get<T>();
    }
  }

  template <class T>
  void transfer(std::optional<T>& value) {
    if (reading() && !node_->is_null()) value.emplace();
    if (value) transfer(*value);
  }

  template <class T>
  void transfer(std::vector<T>& values) {
    if constexpr (std::is_same_v<T, double> || std::is_same_v<T, int8_t>) {
      if (encoding_ == Encoding::kBinary) return transfer_bytes(values);
    }
    if (reading()) {
      values.resize(node_->size());
    } else {
      *node_ = Json::array_t(values.size());
    }
    for (size_t i = 0; i < values.size(); ++i) {
      JsonArchive(node_->at(i), direction_, encoding_).transfer(values[i]);
    }
  }

  template <class T>
  void transfer(std::map<std::string, T>& values) {
    if (!reading()) *node_ = Json::object();
    for (const auto& item : node_->items()) values.try_emplace(item.key());
    for (auto& [key, value] : values) (*this)(key, value);
  }

 private:
  template <class Enum>
  void transfer_name(Enum& value) {
    const auto names = stored_names(value);
    if (!reading()) {
      *node_ = names.at(static_cast<size_t>(value));
      return;
    }
    const auto name = node_->get<std::string>();
    const auto found = std::ranges::find(names, name);
    if (found != names.end()) {
      value = static_cast<Enum>(found - names.begin());
    } else if (!name.empty()) {
      throw BadInput("it holds \"" + name + "\", which needs a newer scbd");
    }
  }

  template <class T>
  void transfer_bytes(std::vector<T>& values) {
    if (!reading()) {
      const auto* first = reinterpret_cast<const uint8_t*>(values.data());
      *node_ = Json::binary(std::vector<uint8_t>(first, first + values.size() * sizeof(T)));
      return;
    }
    const Json::binary_t& bytes = node_->get_binary();
    if (bytes.size() % sizeof(T) != 0) throw BadInput("an array of numbers is cut short");
    values.resize(bytes.size() / sizeof(T));
    std::ranges::copy(bytes, reinterpret_cast<uint8_t*>(values.data()));
  }

  Json* node_;
  Direction direction_;
  Encoding encoding_;
};

}  // namespace scbd
