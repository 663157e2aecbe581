// Tasks return plain doubles. These put records into them and take them out again.
//
// A record lists its fields once, for both directions:
//   template <class Self, class Visit> static void fields(Self& self, Visit& visit);
#pragma once

#include <span>
#include <type_traits>
#include <vector>

#include "base/errors.hpp"

namespace scbd {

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
    if constexpr (std::is_arithmetic_v<T>) {
      values_.push_back(static_cast<double>(field));
    } else if constexpr (requires { field.begin(); }) {
      put(field.size());
      for (const auto& item : field) {
        put(item);
      }
    } else {
      T::fields(field, *this);
    }
  }

  std::vector<double> values_;
};

class Unpacker {
 public:
  explicit Unpacker(std::span<const double> values) : values_(values) {}
  template <class... Fields>
  void operator()(Fields&... fields) {
    (get(fields), ...);
  }

 private:
  template <class T>
  void get(T& field) {
    if constexpr (std::is_arithmetic_v<T>) {
      require(!values_.empty());
      field = static_cast<T>(values_.front());
      values_ = values_.subspan(1);
    } else if constexpr (requires { field.begin(); }) {
      double length = 0;
      get(length);
      require(length >= 0 && length <= static_cast<double>(values_.size()));
      field.resize(static_cast<size_t>(length));
      for (auto& item : field) {
        get(item);
      }
    } else {
      T::fields(field, *this);
    }
  }
  static void require(bool sound) {
    if (!sound) {
      throw RunFailed("a stored result is damaged; start the run afresh with --force");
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
