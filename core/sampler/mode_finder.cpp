#include "sampler/mode_finder.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>

#include "base/sorting.hpp"
#include "sampler/mixture.hpp"
#include "sampler/ridgeline.hpp"

namespace scbd {
namespace {

constexpr size_t kFewestDrawsInMode = 8;
// A component that is the likeliest for under this share of the draws within it only
// covers others.
constexpr double kLeastOwnShare = 0.1;
// Two groups are apart when the density between them falls below this share of the lower one's:
// for equal normals, from about five sds apart. It is measured over this share of the gap.
constexpr double kValleyDepth = 0.1;
constexpr double kValleyWidth = 0.25;
// An empty valley means nothing unless this many draws were to be expected in it.
constexpr double kLeastExpectedDraws = 12;
// A mode with less of the draws than this may be the end of a curved arm.
constexpr double kLightMode = 0.05;

struct Patch {
  Component component;
  std::vector<const Vector*> draws;
};

// Drops components one at a time, since of two alike each takes draws from the other.
std::vector<Patch> patches_of(const Positions& draws, const std::vector<Component>& components) {
  const size_t count = components.size();
  const double bulk = bulk_squared_distance(draws.front().size());
  // Logs, since far from a component its share of the density is lost to underflow.
  Vector log_densities(draws.size() * count);
  Vector inside(count);
  const Tiles tiles(draws);
  const auto freedom = static_cast<double>(degrees_of_freedom(tiles.dimension()));
  for (size_t c = 0; c < count; ++c) {
    Mixture alone({components[c]});
    const double log_weight = std::log(components[c].weight);
    Across values{};
    for (size_t i = 0; i < draws.size(); ++i) {
      if (i % kTileSize == 0) values = alone.log_densities(tiles[i / kTileSize]);
      log_densities[i * count + c] = values[i % kTileSize] + log_weight;
      inside[c] += alone.nearness_of(0)[i % kTileSize] > freedom / (freedom + bulk) ? 1 : 0;
    }
  }
  std::vector<size_t> kept(count);
  std::iota(kept.begin(), kept.end(), 0);
  while (true) {
    std::vector<Patch> patches(kept.size());
    for (size_t i = 0; i < draws.size(); ++i) {
      const double* own = &log_densities[i * count];
      size_t likeliest = 0;
      for (size_t k = 1; k < kept.size(); ++k) {
        if (own[kept[k]] > own[kept[likeliest]]) likeliest = k;
      }
      patches[likeliest].draws.push_back(&draws[i]);
    }
    Vector standing;  // Below 1 for a component that should go.
    for (size_t k = 0; k < kept.size(); ++k) {
      standing.push_back(static_cast<double>(patches[k].draws.size()) /
                         std::max<double>(kFewestDrawsInMode, kLeastOwnShare * inside[kept[k]]));
    }
    const auto least = std::ranges::min_element(standing);
    if (*least >= 1 || kept.size() == 1) {
      for (size_t k = 0; k < kept.size(); ++k) patches[k].component = components[kept[k]];
      return patches;
    }
    kept.erase(kept.begin() + (least - standing.begin()));
  }
}

// Fisher's discriminant: (S_a + S_b)^-1 (m_b - m_a), as the product of two whitened vectors.
class Discriminant {
 public:
  Discriminant(const Component& a, const Component& b) : origin_(a.centre) {
    std::vector<Vector> axes = axes_of(a);
    const std::vector<Vector> others = axes_of(b);
    Matrix sum = Matrix::zero(axes.size());
    axes.insert(axes.end(), others.begin(), others.end());
    for (const Vector& axis : axes) sum.add_outer(axis, 1);
    const Matrix lower = cholesky(sum).value_or(a.scale);
    weights_ = plus(b.centre, -1, a.centre);
    solve_lower(lower, weights_);
    for (size_t i = lower.width; i-- > 0;) {
      for (size_t j = i + 1; j < lower.width; ++j) weights_[i] -= lower(j, i) * weights_[j];
      weights_[i] /= lower(i, i);
    }
  }

  [[nodiscard]] Vector sorted_scores(const Patch& patch) const {
    Vector scores;
    for (const Vector* draw : patch.draws) {
      double& score = scores.emplace_back();
      for (size_t j = 0; j < origin_.size(); ++j) score += weights_[j] * ((*draw)[j] - origin_[j]);
    }
    sort_values(scores);
    return scores;
  }

 private:
  Vector origin_;
  Vector weights_;
};

struct Valley {
  double found = 0;     // Draws in the emptiest stretch between two patches.
  double expected = 0;  // At the density of the thinner patch's middle.

  [[nodiscard]] bool filled() const { return found >= std::max(2.0, kValleyDepth * expected); }
};

Valley valley_between(const Patch& a, const Patch& b) {
  const Discriminant discriminant(a.component, b.component);
  const std::array scores{discriminant.sorted_scores(a), discriminant.sorted_scores(b)};
  const auto range = [](const Vector& x) { return x[3 * x.size() / 4] - x[x.size() / 4]; };
  const double from = scores[0][scores[0].size() / 2];
  const double gap = scores[1][scores[1].size() / 2] - from;
  if (!(gap > range(scores[0]) + range(scores[1]))) return {HUGE_VAL, 0};

  const double width = kValleyWidth * gap;
  Valley valley{HUGE_VAL, HUGE_VAL};
  for (const Vector& x : scores) {
    valley.expected =
        std::min(valley.expected, width * static_cast<double>(x.size()) / 2 / range(x));
  }
  constexpr int kPlaces = 12;
  for (int place = 0; place <= kPlaces; ++place) {
    const double start = from + (gap - width) * place / kPlaces;
    double found = 0;
    for (const Vector& x : scores) {
      found += static_cast<double>(std::ranges::lower_bound(x, start + width) -
                                   std::ranges::lower_bound(x, start));
    }
    valley.found = std::min(valley.found, found);
  }
  return valley;
}

// Where a thin ridge bends, a straight cut finds a valley that the ridge goes round. Only the
// sparse end of an arm is lost that way, so only a light mode is looked at again.
std::optional<size_t> continued_patch(const std::vector<Patch>& patches,
                                      const std::vector<size_t>& modes, size_t a) {
  double own = 0;
  double all = 0;
  for (size_t b = 0; b < patches.size(); ++b) {
    all += static_cast<double>(patches[b].draws.size());
    own += modes[b] == modes[a] ? static_cast<double>(patches[b].draws.size()) : 0;
  }
  if (own > kLightMode * all) return std::nullopt;
  const auto with_own_mass = [&](size_t k) {
    Component component = patches[k].component;
    component.weight = static_cast<double>(patches[k].draws.size());
    return component;
  };
  std::optional<size_t> best;
  double highest = kValleyDepth;
  for (size_t b = 0; b < patches.size(); ++b) {
    if (modes[b] == modes[a]) continue;
    if (const double ratio = ridgeline_ratio(with_own_mass(a), with_own_mass(b)); ratio > highest) {
      highest = ratio;
      best = b;
    }
  }
  return best;
}

// For each patch, the lowest index in its mode.
std::vector<size_t> join_patches(const std::vector<Patch>& patches) {
  std::vector<size_t> modes(patches.size());
  std::iota(modes.begin(), modes.end(), 0);
  const auto join = [&](size_t a, size_t b) {
    const size_t kept = std::min(modes[a], modes[b]);
    const size_t dropped = std::max(modes[a], modes[b]);
    std::ranges::replace(modes, dropped, kept);
  };
  std::vector<std::tuple<double, size_t, size_t>> doubtful;
  for (size_t a = 0; a < patches.size(); ++a) {
    for (size_t b = 0; b < a; ++b) {
      if (modes[a] == modes[b]) continue;
      const Valley valley = valley_between(patches[a], patches[b]);
      if (valley.filled()) {
        join(a, b);
      } else if (valley.expected < kLeastExpectedDraws) {
        doubtful.emplace_back(valley.expected, a, b);
      }
    }
  }
  // A few draws in a thin tail are no mode. They join their nearest neighbour, and no second one.
  std::ranges::sort(doubtful);
  for (const auto& [expected, a, b] : doubtful) {
    if (std::ranges::count(modes, modes[a]) == 1 &&
        patches[a].draws.size() <= patches[b].draws.size()) {
      join(a, b);
    } else if (std::ranges::count(modes, modes[b]) == 1 &&
               patches[b].draws.size() <= patches[a].draws.size()) {
      join(b, a);
    }
  }
  for (size_t a = 0; a < patches.size(); ++a) {
    if (const std::optional<size_t> b = continued_patch(patches, modes, a)) join(a, *b);
  }
  return modes;
}

}  // namespace

double bulk_squared_distance(size_t dimension) {
  const auto d = static_cast<double>(dimension);
  return 1.5 * (d + 2 * std::sqrt(2 * d) + 2);
}

ModeFinder::ModeFinder(const Positions& draws, std::vector<Component> mixture) {
  if (mixture.size() < 2) return;
  const std::vector<Patch> patches = patches_of(draws, mixture);
  modes_ = join_patches(patches);
  std::vector<size_t> labels = modes_;
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  for (size_t& mode : modes_) mode = std::ranges::lower_bound(labels, mode) - labels.begin();
  mode_count_ = labels.size();
  mixture.clear();
  for (const Patch& patch : patches) mixture.push_back(patch.component);
  mixture_.emplace(std::move(mixture));
}

size_t ModeFinder::mode_at(const Vector& position) {
  if (mode_count_ == 1 || !mixture_) return 0;
  mixture_->log_density(position);
  const Vector& shares = mixture_->shares();
  return modes_[std::ranges::max_element(shares) - shares.begin()];
}

}  // namespace scbd
