// One description of a record serves to write it as JSON and to read it back.
#pragma once

#include <cmath>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "base/errors.hpp"

namespace scbd {

// A record type T describes itself in `void fields(JsonArchive&, T&)`.
class JsonArchive {
 public:
  using Json = nlohmann::ordered_json;
  enum class Direction { kRead, kWrite };

  JsonArchive(Json& node, Direction direction) : node_(&node), direction_(direction) {}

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
  JsonArchive at(const std::string& key) { return {(*node_)[key], direction_}; }
  [[nodiscard]] Json& node() const { return *node_; }

  void transfer(double& value) {
    if (reading()) {
      value = node_->is_null() ? std::numeric_limits<double>::quiet_NaN() : node_->get<double>();
    } else {
      *node_ = std::isfinite(value) ? Json(value) : Json();
    }
  }

  template <class T>
  void transfer(T& value) {
    if constexpr (!std::is_integral_v<T> && !std::is_same_v<T, std::string>) {
      fields(*this, value);
    } else if (!reading()) {
      *node_ = value;
    } else if (!node_->is_null()) {
      if (node_->is_number() && !node_->is_number_unsigned()) {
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
    if (!reading()) *node_ = Json::array_t(values.size());
    values.resize(node_->size());
    for (size_t i = 0; i < values.size(); ++i) {
      JsonArchive(node_->at(i), direction_).transfer(values[i]);
    }
  }

  template <class T>
  void transfer(std::map<std::string, T>& values) {
    if (!reading()) *node_ = Json::object();
    for (const auto& item : node_->items()) values.try_emplace(item.key());
    for (auto& [key, value] : values) (*this)(key, value);
  }

 private:
  Json* node_;
  Direction direction_;
};

}  // namespace scbd
