#include "report/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/format.hpp"

namespace scbd {
namespace {

using Style = Series::Style;

constexpr double kLetterWidth = 6.3;  // On average, at the font's size of 11.
constexpr double kLineHeight = 15;
constexpr double kKeyWidth = 20;  // Of a legend's sample.

double width_of(std::string_view text) {
  return kLetterWidth * static_cast<double>(text_width(text));
}

// To a tenth of a pixel. A page has thousands of these, and integers format far faster.
void append_length(std::string& out, double length) {
  const long tenths = std::lround(std::max(length, 0.0) * 10);
  out += std::to_string(tenths / 10);
  if (tenths % 10 != 0) (out += '.') += static_cast<char>('0' + tenths % 10);
}

void append_point(std::string& path, char command, double x, double y) {
  path += command;
  append_length(path, x);
  path += ',';
  append_length(path, y);
}

std::string text_at(double x, double y, std::string_view text, std::string_view attributes) {
  return fmt::format(R"(<text x="{:.0f}" y="{:.0f}"{}>{}</text>)", x, y, attributes, escaped(text));
}

void append_marker(std::string& path, const Series& series, double x, double y) {
  if (series.style == Style::kCrosses) {
    append_point(path, 'M', x - 2.5, y - 2.5);
    path += "l5,5m0,-5l-5,5";
  } else if (series.style == Style::kRings) {
    append_point(path, 'M', x - 3, y);
    path += "a3,3 0 1 0 6,0a3,3 0 1 0 -6,0";
  } else {
    append_point(path, 'M', x, y);
    path += "h.01";  // The round ends of the line make the dot.
  }
}

bool is_marker(Style style) {
  return style == Style::kDots || style == Style::kRings || style == Style::kCrosses;
}

std::string path_of(const Series& series, const std::string& path) {
  std::string paint;
  if (series.style == Style::kDashes) paint = R"( stroke-dasharray="5 4")";
  if (series.style == Style::kArea || series.style == Style::kBars) {
    paint = fmt::format(R"( fill="{}" fill-opacity="{}" fill-rule="evenodd")", series.colour,
                        series.style == Style::kArea ? 0.2 : 0.75);
  }
  return fmt::format(R"(<path stroke="{}" stroke-width="{:g}" opacity="{:g}"{} d="{}"/>)",
                     series.colour,
                     series.style == Style::kDots ? 2 * series.weight + 2 : series.weight,
                     series.opacity, paint, path);
}

std::vector<double> x_values(const Plot& plot) {
  std::vector<double> values;
  for (const Series& each : plot.series) values.insert(values.end(), each.x.begin(), each.x.end());
  return values;
}

std::vector<double> y_values(const Plot& plot) {
  std::vector<double> values;
  if (plot.level) values.push_back(*plot.level);
  for (const Series& series : plot.series) {
    values.insert(values.end(), series.y.begin(), series.y.end());
    for (size_t i = 0; i < std::min(series.errors.size(), series.y.size()); ++i) {
      values.push_back(series.y[i] - series.errors[i]);
      values.push_back(series.y[i] + series.errors[i]);
    }
  }
  return values;
}

// Lays a plot out from the top down: title, legend, frame, series.
class Drawing {
 public:
  explicit Drawing(const Plot& plot)
      : plot_(plot),
        x_(plot.x, x_values(plot)),
        y_(plot.y, y_values(plot)),
        right_(plot.width - 14),
        bottom_(plot.height - (plot.x.label.empty() ? 20 : 36)) {
    const std::vector<Tick> y_ticks = y_.ticks(static_cast<size_t>(plot.height / 40) + 1);
    double widest = 0;
    for (const Tick& tick : y_ticks) widest = std::max(widest, width_of(tick.text));
    left_ = 10 + widest + (plot.y.label.empty() ? 0 : kLineHeight);
    draw_heading();
    draw_frame(y_ticks);
    for (const Series& series : plot.series) draw(series);
  }

  [[nodiscard]] std::string svg(std::string_view attributes) const {
    return fmt::format(
        R"(<svg{0} viewBox="0 0 {1} {2}" width="{1}" height="{2}" role="img" aria-label="{3}" )"
        R"(font-family="sans-serif" font-size="11" fill="#39414e">)"
        R"(<rect width="{1}" height="{2}" fill="#fff"/>)"
        R"(<g fill="none" stroke-linecap="round" stroke-linejoin="round">{4}</g>{5}</svg>)"
        "\n",
        attributes, plot_.width, plot_.height, escaped(plot_.title), paths_, texts_);
  }

 private:
  [[nodiscard]] double x_at(double value) const {
    return std::lerp(left_, right_, x_.share(value));
  }
  [[nodiscard]] double y_at(double value) const {
    return std::lerp(bottom_, top_, y_.share(value));
  }
  [[nodiscard]] static std::string fitted(std::string_view text, double room) {
    return shortened(text, static_cast<size_t>(std::max(room / kLetterWidth, 2.0)));
  }

  void draw_heading() {
    if (!plot_.title.empty()) {
      texts_ += text_at(left_, top_ + 7, fitted(plot_.title, 0.9 * (right_ - left_)),
                        R"( font-weight="bold" font-size="12")");
      top_ += kLineHeight;
    }
    double x = plot_.width;
    for (const Series& series : plot_.series) {
      if (series.label.empty()) continue;
      const std::string label = fitted(series.label, right_ - left_ - kKeyWidth);
      if (x + kKeyWidth + width_of(label) > plot_.width) {
        x = left_;
        top_ += kLineHeight;
      }
      std::string key;
      if (is_marker(series.style)) {
        append_marker(key, series, x + 9, top_ - 11);
      } else {
        append_point(key, 'M', x, top_ - 11);
        key += "h15";
      }
      paths_ += path_of(series, key);
      texts_ += text_at(x + kKeyWidth, top_ - 7, label, "");
      x += kKeyWidth + width_of(label) + 8;
    }
  }

  // As many as leave room for their text.
  [[nodiscard]] std::vector<Tick> x_ticks() const {
    for (size_t count = 7;; --count) {
      std::vector<Tick> ticks = x_.ticks(count);
      double widest = 0;
      for (const Tick& tick : ticks) widest = std::max(widest, width_of(tick.text));
      if (count == 2 || (widest + 10) * static_cast<double>(ticks.size()) < right_ - left_) {
        return ticks;
      }
    }
  }

  void draw_frame(const std::vector<Tick>& y_ticks) {
    constexpr std::string_view kCentred = R"( text-anchor="middle")";
    std::string grid;
    for (const Tick& tick : y_ticks) {
      append_point(grid, 'M', left_, y_at(tick.value));
      append_point(grid, 'L', right_, y_at(tick.value));
      texts_ += text_at(left_ - 5, y_at(tick.value) + 4, tick.text, R"( text-anchor="end")");
    }
    std::string axis;
    append_point(axis, 'M', left_, bottom_);
    append_point(axis, 'L', right_, bottom_);
    for (const Tick& tick : x_ticks()) {
      append_point(axis, 'M', x_at(tick.value), bottom_);
      axis += "v3";
      const double half = width_of(tick.text) / 2;
      const double x = std::min(std::max(x_at(tick.value), half), plot_.width - half);
      texts_ += text_at(x, bottom_ + kLineHeight, tick.text, kCentred);
    }
    paths_ += path_of({.colour = "#e6e9ee", .weight = 1}, grid);
    paths_ += path_of({.colour = kPlotGrey, .weight = 1}, axis);
    if (plot_.level) {
      std::string level;
      append_point(level, 'M', left_, y_at(*plot_.level));
      append_point(level, 'L', right_, y_at(*plot_.level));
      paths_ += path_of({.style = Style::kDashes, .colour = kPlotGrey, .weight = 1}, level);
    }
    texts_ += text_at((left_ + right_) / 2, plot_.height - 5, fitted(plot_.x.label, right_ - left_),
                      kCentred);
    texts_ += text_at(-(top_ + bottom_) / 2, 11, fitted(plot_.y.label, bottom_ - top_ + 20),
                      R"svg( text-anchor="middle" transform="rotate(-90)")svg");
  }

  void draw(const Series& series) {
    std::string path;
    std::string bars;
    bool joined = false;
    for (size_t i = 0; i < std::min(series.x.size(), series.y.size()); ++i) {
      if (!x_.shows(series.x[i]) || !y_.shows(series.y[i])) {
        joined = false;
        continue;
      }
      const double x = x_at(series.x[i]);
      const double y = y_at(series.y[i]);
      if (is_marker(series.style)) {
        append_marker(path, series, x, y);
      } else if (series.style == Style::kBars) {
        append_point(path, 'M', x_at(series.x[i] - 0.3), y_at(0));
        append_point(path, 'L', x_at(series.x[i] - 0.3), y);
        append_point(path, 'L', x_at(series.x[i] + 0.3), y);
        append_point(path, 'L', x_at(series.x[i] + 0.3), y_at(0));
      } else {
        append_point(path, joined ? ' ' : 'M', x, y);
      }
      joined = true;
      if (i < series.errors.size() && std::isfinite(series.errors[i])) {
        append_point(bars, 'M', x, y_at(series.y[i] - series.errors[i]));
        append_point(bars, 'L', x, y_at(series.y[i] + series.errors[i]));
      }
    }
    if (!bars.empty())
      paths_ += path_of({.colour = series.colour, .weight = 1, .opacity = 0.6}, bars);
    if (!path.empty()) paths_ += path_of(series, path);
  }

  const Plot& plot_;
  Scale x_;
  Scale y_;
  double left_ = 0;
  double right_;
  double top_ = 8;
  double bottom_;
  std::string paths_;
  std::string texts_;
};

}  // namespace

std::string_view plot_colour(size_t index) {
  static constexpr std::array<std::string_view, 8> kColours{
      "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c510a", "#5e3c99", "#222222"};
  return kColours[index % kColours.size()];
}

std::string Plot::svg() const { return Drawing(*this).svg(""); }

std::string Plot::svg_file() const {
  return Drawing(*this).svg(R"( xmlns="http://www.w3.org/2000/svg")");
}

}  // namespace scbd
