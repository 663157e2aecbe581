#include "weight/feature_blocks.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/rule.hpp"

namespace scbd {
namespace {

constexpr size_t kFewestScaledGroups = 4;

}  // namespace

double all_pairs_loss(std::span<const double> groups, size_t width) {
  const size_t count = groups.size() / width;
  double pairs = 0;
  double remainders = 0;
  for (size_t k = 0; k + 1 < width; ++k) {
    double sum = 0;
    for (size_t group = 0; group < count; ++group) {
      pairs += sum * groups[group * width + k];
      sum += groups[group * width + k];
    }
  }
  for (size_t group = 1; group <= count; ++group) remainders += groups[group * width - 1];
  const auto size = static_cast<double>(count);
  return (2 * pairs / (size - 1) + remainders) / size;
}

size_t scaled_groups(size_t groups, double size_factor) {
  return std::max(kFewestScaledGroups,
                  static_cast<size_t>(std::lround(static_cast<double>(groups) * size_factor)));
}

std::string independent_rule(const Registry& registry) {
  std::vector<std::string> names;
  for (const auto& offer : registry.rules()) {
    if (Rule(offer).iid()) names.push_back(offer.name);
  }
  if (names.empty()) throw BadInput("no block rule has independent points; see `scbd plugin list`");
  return std::ranges::min(names, {},
                          [](const std::string& name) { return std::pair(name.size(), name); });
}

GroupSimulator::GroupSimulator(const Loss& loss, FeatureGroups groups, size_t most_groups)
    : groups_(std::move(groups)),
      rows_(most_groups * groups_.group_size() * loss.row_layout().width),
      features_(most_groups * groups_.basis.feature_count()),
      remainders_(most_groups),
      joined_(most_groups * groups_.width()) {}

std::span<const double> GroupSimulator::simulate(LossSession& session, LossSession::Theta theta,
                                                 const Stream& stream, size_t count) {
  Random random(stream);
  if (!session.simulate_rows(theta, random, count * groups_.group_size(), groups_.set_size,
                             rows_.data())) {
    return {};
  }
  session.summarise(groups_.basis, rows_.data(), count, groups_.set_size, features_.data(),
                    remainders_.data());
  const size_t size = groups_.basis.feature_count();
  for (size_t group = 0; group < count; ++group) {
    std::copy_n(features_.data() + group * size, size, &joined_[group * (size + 1)]);
    joined_[group * (size + 1) + size] = remainders_[group];
  }
  return std::span(joined_).first(count * (size + 1));
}

}  // namespace scbd
