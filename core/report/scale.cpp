#include "report/scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/format.hpp"

namespace scbd {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The least of 1, 2 and 5 times a power of ten that is at least `least`.
double round_step(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

std::string tick_text(double value, double step) {
  if (std::abs(value) < step / 2) return "0";
  if (step >= 1e-4 && step < 1000) return format_beside(value, 1.001 * step, 1);
  const double size = std::abs(value);
  if (step >= 1000 && size < 1e6) return fmt::format("{:g}k", value / 1e3);
  if (step >= 1e4 && size < 1e9) return fmt::format("{:g}M", value / 1e6);
  return fmt::format("{:.{}g}", value, std::min(2 + static_cast<int>(std::log10(size / step)), 17));
}

std::vector<Tick> even_ticks(double low, double high, size_t count) {
  const double step = round_step((high - low) / static_cast<double>(count));
  const double first = std::ceil(low / step);
  std::vector<Tick> ticks;
  for (size_t i = 0; i <= count; ++i) {
    const double value = (first + static_cast<double>(i)) * step;
    if (value <= high) ticks.push_back({value, tick_text(value, step)});
  }
  return ticks;
}

}  // namespace

Scale::Scale(const Axis& axis, const std::vector<double>& values)
    : axis_(axis), low_(kInfinity), high_(-kInfinity) {
  const auto reach = [&](const std::vector<double>& more) {
    for (const double value : more) {
      if (!shows(value)) continue;
      low_ = std::min(low_, place(value));
      high_ = std::max(high_, place(value));
    }
  };
  reach(values);
  reach(axis.include);
  if (low_ > high_) low_ = high_ = 0;
  if (!axis.names.empty()) {
    low_ = -0.6;
    high_ = static_cast<double>(axis.names.size()) - 0.4;
  } else if (high_ - low_ <= 1e-14 * std::abs(high_)) {
    const double margin = axis.log || low_ == 0 ? 0.5 : 0.01 * std::abs(low_);
    low_ -= margin;
    high_ += margin;
  } else {
    const double margin = 0.05 * (high_ - low_);
    const auto set = [&](double end) {
      return std::ranges::any_of(axis.include, [&](double value) { return place(value) == end; });
    };
    if (!set(low_)) low_ -= margin;
    if (!set(high_)) high_ += margin;
  }
}

bool Scale::shows(double value) const {
  return std::abs(value) < 1e300 && (!axis_.log || value > 0);
}

double Scale::place(double value) const { return axis_.log ? std::log10(value) : value; }

double Scale::share(double value) const {
  const double share = (place(value) - low_) / (high_ - low_);
  return share > 0 ? std::min(share, 1.0) : 0;
}

std::vector<Tick> Scale::ticks(size_t count) const {
  std::vector<Tick> ticks;
  for (const std::string& name : axis_.names) {
    ticks.push_back({static_cast<double>(ticks.size()), name});
  }
  if (!ticks.empty() || !axis_.ticks) return ticks;
  return axis_.log ? log_ticks(count) : even_ticks(low_, high_, count);
}

std::vector<Tick> Scale::log_ticks(size_t count) const {
  const double decades = high_ - low_;
  if (decades < 0.8) return even_ticks(std::pow(10, low_), std::pow(10, high_), count);
  const auto stride = static_cast<int>(std::ceil(decades / static_cast<double>(count)));
  std::vector<Tick> ticks;
  for (auto power = static_cast<int>(std::floor(low_)); power <= high_; ++power) {
    for (const int factor : {1, 2, 5}) {
      const double value = factor * std::pow(10, power);
      const bool wanted = factor == 1 ? power % stride == 0 : decades < 2;
      if (!wanted || place(value) < low_ || place(value) > high_) continue;
      ticks.push_back({value, std::abs(power) <= 3 ? fmt::format("{:g}", value)
                                                   : fmt::format("{}e{}", factor, power)});
    }
  }
  return ticks;
}

}  // namespace scbd
