// Small SVG plots, for the page and for studies. They need no style sheet and no script.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "report/scale.hpp"

namespace scbd {

// Colours that readers with any common colour blindness can tell apart. The index wraps round.
std::string_view plot_colour(size_t index);
inline constexpr std::string_view kPlotGrey = "#7b8494";
inline constexpr std::string_view kPlotRed = "#d1202f";

// A point that is not finite, or not positive on a log axis, is left out and breaks a line.
struct Series {
  enum class Style { kLine, kDashes, kArea, kDots, kRings, kCrosses, kBars };

  Style style = Style::kLine;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> errors;  // Empty, or half the length of each point's error bar.
  std::string label;           // In the legend; empty for none.
  std::string_view colour = plot_colour(0);
  double weight = 1.6;  // Of a line, or the radius of a dot less one.
  double opacity = 1;   // An area is filled far more lightly.
};

struct Plot {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;
  std::optional<double> level;  // A dashed line across the plot, which the y axis then includes.
  double width = 340;
  double height = 230;

  // An element of an HTML page, and a file by itself.
  [[nodiscard]] std::string svg() const;
  [[nodiscard]] std::string svg_file() const;
};

}  // namespace scbd
