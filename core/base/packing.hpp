// Tasks return plain doubles. These put records into them and take them out again.
//
// A record lists its fields once, for both directions:
//   template <class Self, class Visit> static void fields(Self& self, Visit& visit);
#pragma once

#include <map>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "base/errors.hpp"

namespace scbd {

// Specialise it for a record that does not list its own fields.
template <class T>
struct FieldsOf {
  static void visit(auto& record, auto& visitor) { T::fields(record, visitor); }
};

class Packer {
 public:
  template <class... Fields>
  void operator()(const Fields&... fields) {
    (put(fields), ...);
  }
  std::vector<double> take() { return std::move(values_); }

 private:
  template <class T>
  void put(const T& field) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      values_.push_back(static_cast<double>(field));
    } else if constexpr (requires { field.begin(); }) {
      put(field.size());
      for (const auto& item : field) put(item);
    } else if constexpr (requires { field.second; }) {
      (*this)(field.first, field.second);
    } else if constexpr (requires { field.has_value(); }) {
      put(field.has_value());
      if (field) put(*field);
    } else {
      FieldsOf<T>::visit(field, *this);
    }
  }

  std::vector<double> values_;
};

inline void require_undamaged(bool sound) {
  if (!sound) throw BadInput("the checkpoint is damaged; start the run afresh with --force");
}

class Unpacker {
 public:
  explicit Unpacker(std::span<const double> values) : values_(values) {}
  template <class... Fields>
  void operator()(Fields&... fields) {
    (get(fields), ...);
  }

 private:
  double next() {
    require_undamaged(!values_.empty());
    const double value = values_.front();
    values_ = values_.subspan(1);
    return value;
  }
  int64_t next_integer() {
    const double value = next();
    require_undamaged(value > -0x1p63 && value < 0x1p63);
    return static_cast<int64_t>(value);
  }
  size_t next_length() {
    const auto length = static_cast<size_t>(next_integer());
    require_undamaged(length <= values_.size());
    return length;
  }

  template <class T>
  void get(T& field) {
    if constexpr (std::is_floating_point_v<T>) {
      field = next();
    } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      field = static_cast<T>(next_integer());
    } else if constexpr (requires { field.begin(); }) {
      field.resize(next_length());
      for (auto& item : field) get(item);
    } else {
      FieldsOf<T>::visit(field, *this);
    }
  }
  template <class T>
  void get(std::optional<T>& field) {
    if (next() != 0) get(field.emplace());
  }
  template <class Key, class Value>
  void get(std::map<Key, Value>& field) {
    for (size_t left = next_length(); left > 0; --left) {
      Key key{};
      get(key);
      get(field[key]);
    }
  }

  std::span<const double> values_;
};

template <class T>
std::vector<double> pack(const T& record) {
  Packer packer;
  packer(record);
  return packer.take();
}

template <class T>
T unpack(std::span<const double> values) {
  T record{};
  Unpacker unpacker(values);
  unpacker(record);
  return record;
}

}  // namespace scbd
