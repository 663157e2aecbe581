// From values to positions along an axis.
#pragma once

#include <string>
#include <vector>

namespace scbd {

struct Axis {
  std::string label;
  bool log = false;
  bool ticks = true;
  std::vector<double> include;     // Values that it must reach, such as zero.
  std::vector<std::string> names;  // Of categories, which stand at 0, 1, 2, ...
};

struct Tick {
  double value;
  std::string text;
};

class Scale {
 public:
  // Spans those of `values` that the axis can show, with a margin unless `include` sets the end.
  Scale(const Axis& axis, const std::vector<double>& values);

  [[nodiscard]] bool shows(double value) const;
  // From 0 to 1; a value that lies outside goes to the nearer end.
  [[nodiscard]] double share(double value) const;
  // Round values, at most about `count` of them.
  [[nodiscard]] std::vector<Tick> ticks(size_t count) const;

 private:
  [[nodiscard]] double place(double value) const;
  [[nodiscard]] std::vector<Tick> log_ticks(size_t count) const;

  Axis axis_;
  double low_;  // In places: logarithms on a log axis.
  double high_;
};

}  // namespace scbd
