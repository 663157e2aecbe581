#include "check/probe.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "base/errors.hpp"
#include "base/names.hpp"
#include "check/guarded_rows.hpp"

namespace scbd::check {
namespace {

std::string point_text(const Inputs& inputs, size_t point) {
  constexpr size_t kShown = 8;
  Numbers x;
  for (size_t i = point; i < inputs.values.size() && x.size() < kShown; i += inputs.stride) {
    x.push_back(inputs.values[i]);
  }
  return x.empty() ? fmt::format("seed {}", inputs.seeds[point])
                   : fmt::format("x = ({})", fmt::join(x, ", "));
}

}  // namespace

Inputs::Inputs(const ModelInfo& info, size_t points, Random& random)
    : count(points),
      stride(padded(points) + kLanes),
      values(info.input_count * stride),
      seeds(info.seeded ? stride : 0) {
  for (double& value : values) value = info.normal_inputs ? random.normal() : random.uniform();
  for (uint64_t& seed : seeds) seed = random.word();
}

Inputs Inputs::pick(const std::vector<size_t>& places) const {
  Inputs part = *this;
  part.count = places.size();
  part.stride = padded(part.count);
  part.values.resize(values.size() / stride * part.stride);
  for (size_t i = 0; i < part.stride; ++i) {
    const size_t place = places[i % places.size()];
    for (size_t j = 0; j < values.size() / stride; ++j) {
      part.values[j * part.stride + i] = values[j * stride + place];
    }
    if (!seeds.empty()) part.seeds[i] = seeds[place];
  }
  return part;
}

Batch Inputs::batch() const {
  return {count, stride, values.data(), seeds.empty() ? nullptr : seeds.data()};
}

std::string Probe::at(const Numbers& theta) const {
  return "theta (" + format_state(loss_.info().names, theta) + ")";
}

std::optional<Numbers> Probe::attempt(const Numbers& theta, const Inputs& inputs) {
  const Inputs lent = inputs;        // NOLINT(performance-*): the plugin may overwrite these.
  const Numbers lent_theta = theta;  // NOLINT(performance-*)
  GuardedRows output(rows_, padded(inputs.count), inputs.stride);
  bool possible = true;
  try {
    possible = session_.evaluate(lent_theta, lent.batch(), output.data());
  } catch (const NotFinite&) {
    // Reported below, with the other rows.
  }
  if (output.written_outside()) {
    throw Finding("buffers",
                  fmt::format("it wrote outside its output for a batch of {} points", inputs.count),
                  "Write only the first `count` values of a row, rounded up to a multiple of "
                  "SCBD_LANES at most. Output j of point i is at j * stride + i.");
  }
  if (lent.values != inputs.values || lent.seeds != inputs.seeds || lent_theta != theta) {
    throw Finding("buffers", "it changed the batch's inputs, seeds or theta",
                  "The batch is read-only: copy what you want to change into a workspace.");
  }
  if (!possible) return std::nullopt;

  Numbers values = output.packed(inputs.count);
  const auto bad = std::ranges::find_if(values, [](double each) { return !std::isfinite(each); });
  if (bad == values.end()) return values;
  const auto place = static_cast<size_t>(bad - values.begin());
  if (GuardedRows::unwritten(*bad)) {
    throw Finding(
        "buffers",
        fmt::format("it did not write output {} of point {} in a batch of {}", place / inputs.count,
                    place % inputs.count, inputs.count),
        "Write every one of the `count` points. Output j of point i is at j * stride + i.");
  }
  throw Finding("finite values",
                fmt::format("it gave {} at {} for {}", std::isnan(*bad) ? "NaN" : "infinity",
                            at(theta), point_text(inputs, place % inputs.count)),
                "Uniform inputs come within 1e-16 of 0 and 1, and normal ones may reach 40: guard "
                "logs, roots, divisions and exponentials. If theta itself is at fault, narrow its "
                "bounds or return SCBD_IMPOSSIBLE.");
}

Numbers Probe::evaluate(const Numbers& theta, const Inputs& inputs) {
  if (auto values = attempt(theta, inputs)) return std::move(*values);
  throw Finding("repeatable", at(theta) + " is impossible in one call and not in another",
                "SCBD_IMPOSSIBLE must depend on theta alone, never on the random inputs.");
}

}  // namespace scbd::check
