#include "locate/block_size_search.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "base/errors.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

// Fine steps where the choice may fall: at small sizes, and once the noise is nearly usable.
size_t grown_size(const BlockNoise& measured) {
  // Sizes grow by a quarter where the choice may fall, and double from this size on while the noise
  // is still above what any K could use.
  constexpr size_t kFineStepDivisor = 4;
  constexpr size_t kSmallestDoubledSize = 16;
  constexpr double kFarTooNoisy = 200;
  const size_t size = measured.design.size;
  return size >= kSmallestDoubledSize && !(measured.mean_noise() < kFarTooNoisy)
             ? 2 * size
             : size + std::max<size_t>(1, size / kFineStepDivisor);
}

// A family that starts badly may converge fastest, so it stays while it is catching up.
bool has_lost(size_t size, double lag, double earlier_lag) {
  // A family is dropped when its inefficiency is this many times the leader's twice running, unless
  // it is catching up. Small blocks do not yet show a rule's rate, so they get more room, and the
  // smallest are never dropped.
  constexpr double kToleratedLag = 3;
  constexpr size_t kSmallBlock = 64;
  constexpr double kToleratedLagOfSmallBlocks = 20;
  constexpr size_t kSmallestDroppedSize = 8;
  constexpr double kCatchingUp = 1.5;
  const double tolerated = size < kSmallBlock ? kToleratedLagOfSmallBlocks : kToleratedLag;
  return size >= kSmallestDroppedSize && std::min(lag, earlier_lag) > tolerated &&
         lag > earlier_lag / kCatchingUp;
}

}  // namespace

double BlockNoise::mean_noise() const {
  return std::accumulate(noises.begin(), noises.end(), 0.0) /
         static_cast<double>(std::max<size_t>(1, noises.size()));
}

double BlockNoise::typical_noise() const {
  // The typical noise is the one at two thirds of the states, but at least the mean over this, so
  // that one wild state counts for a little.
  constexpr double kMeanOverTypical = 8;
  return noises.empty() ? 0
                        : std::max(noises[noises.size() * 2 / 3], mean_noise() / kMeanOverTypical);
}

BlockNoise measure_block_noise(const Target& target, const BlockDesign& design,
                               const std::vector<Vector>& states, size_t blocks,
                               const Stream& stream, Work& work) {
  Target uncorrected = target;
  uncorrected.corrected = false;
  BlockNoise measured{design, block_price(target.loss.info(), design)};
  for (const Tally& tally : tally_states(uncorrected, {design, blocks}, states, 1, stream, work)) {
    if (tally.possible()) {
      const double noise = tally.tau2(target.beta) * static_cast<double>(blocks);
      measured.noises.push_back(std::isnan(noise) ? HUGE_VAL : noise);
    }
  }
  std::ranges::sort(measured.noises);
  return measured;
}

BlockSizeSearch::BlockSizeSearch(Target target, const BlockSettings& settings,
                                 std::vector<Vector> states, const Stream& stream,
                                 double most_price)
    : target_(std::move(target)),
      listed_sizes_(settings.block_sizes),
      states_(std::move(states)),
      stream_(stream),
      most_price_(listed_sizes_.empty() ? most_price : HUGE_VAL),
      leading_inefficiency_(HUGE_VAL) {
  for (const BlockDesign& family : block_families(target_, settings)) {
    choose_next_size(families_.emplace_back(Family{family}), 1);
  }
}

void BlockSizeSearch::choose_next_size(Family& growing, size_t at_least) const {
  growing.next.size = next_block_size(target_, growing.next, at_least, listed_sizes_);
  if (at_least > 1 && block_price(target_.loss.info(), growing.next) > most_price_) {
    growing.next.size = 0;
  }
}

double BlockSizeSearch::next_price() const {
  double price = HUGE_VAL;
  for (const Family& growing : families_) {
    if (growing.next.size > 0) {
      price = std::min(price, block_price(target_.loss.info(), growing.next));
    }
  }
  return price;
}

// Among several designs, a glance at each shows which deserve a whole measurement.
std::vector<BlockNoise> BlockSizeSearch::measure_level(const std::vector<BlockDesign>& designs,
                                                       Work& work) {
  // One measurement takes this many blocks, which gives the mean noise to about 10%, and at least
  // so many at each state.
  constexpr size_t kBlocksPerMeasurement = 192;
  constexpr size_t kFewestBlocksPerState = 6;
  // Of the designs at one price, only this many get that. They are picked by a glance of this many
  // blocks at these few states, which gives a noise to about 30%.
  constexpr size_t kWholeMeasurements = 2;
  constexpr size_t kBlocksPerGlance = 32;
  constexpr size_t kGlancedStates = 4;
  const auto measure = [&](const BlockDesign& design, const std::vector<Vector>& states,
                           size_t total) {
    const size_t blocks = std::max(kFewestBlocksPerState, total / states.size());
    return measure_block_noise(target_, design, states, blocks, stream_.child(measurement_count_++),
                               work);
  };
  const auto whole = [&](const BlockDesign& design) {
    return measure(design, states_, kBlocksPerMeasurement);
  };
  std::vector<BlockNoise> measurements;
  if (designs.size() <= kWholeMeasurements) {
    std::ranges::transform(designs, std::back_inserter(measurements), whole);
    return measurements;
  }
  std::vector<Vector> few;
  for (size_t i = 0; i < kGlancedStates; ++i) {
    few.push_back(states_[(2 * i + 1) * states_.size() / (2 * kGlancedStates)]);
  }
  std::vector<std::pair<double, size_t>> ranking;
  for (const BlockDesign& design : designs) {
    measurements.push_back(measure(design, few, kBlocksPerGlance));
    ranking.emplace_back(measurements.back().inefficiency(), ranking.size());
  }
  std::ranges::sort(ranking);
  double leader = HUGE_VAL;
  for (size_t place = 0; place < kWholeMeasurements; ++place) {
    BlockNoise& measured = measurements[ranking[place].second];
    measured = whole(measured.design);
    leader = std::min(leader, measured.inefficiency());
  }
  // A glance misses rare large blocks, so it never outranks a whole measurement.
  for (size_t place = kWholeMeasurements; place < ranking.size(); ++place) {
    BlockNoise& glance = measurements[ranking[place].second];
    if (!(glance.inefficiency() > 0) || ranking.front().first == 0) {
      glance = whole(glance.design);
      continue;
    }
    const double scale = std::max(1.0, leader / ranking.front().first);
    for (double& noise : glance.noises) noise *= scale;
  }
  return measurements;
}

std::vector<BlockNoise> BlockSizeSearch::measure_next(Work& work) {
  // Families whose prices lie within one fine step are measured together.
  constexpr double kLevelWidth = 1.24;
  // The lead fades by this factor at each level, so that one lucky measurement cannot drop every
  // family.
  constexpr double kLeadFading = 1.5;
  const double level = next_price() * kLevelWidth;
  std::vector<BlockDesign> designs;
  std::vector<Family*> measured_families;
  for (Family& growing : families_) {
    if (growing.next.size > 0 && block_price(target_.loss.info(), growing.next) <= level) {
      designs.push_back(growing.next);
      measured_families.push_back(&growing);
    }
  }
  std::vector<BlockNoise> measurements = measure_level(designs, work);

  leading_inefficiency_ *= kLeadFading;
  for (const BlockNoise& measured : measurements)
    leading_inefficiency_ = std::min(leading_inefficiency_, measured.inefficiency());
  const auto live = [](const Family& growing) { return growing.next.size > 0; };
  for (size_t i = 0; i < measurements.size(); ++i) {
    Family& growing = *measured_families[i];
    const double lag = measurements[i].inefficiency() / leading_inefficiency_;
    if (has_lost(growing.next.size, lag, growing.lag) &&
        std::ranges::count_if(families_, live) > 1) {
      growing.next.size = 0;
    } else {
      choose_next_size(growing,
                       listed_sizes_.empty() ? grown_size(measurements[i]) : growing.next.size + 1);
    }
    growing.lag = lag;
  }
  std::ranges::stable_sort(measurements, {}, &BlockNoise::inefficiency);
  return measurements;
}

std::optional<BlockNoise> BlockSizeSearch::grow_until(double noise, double price_limit,
                                                      Work& work) {
  std::optional<BlockNoise> quietest;
  while (next_price() < price_limit && !(quietest && quietest->typical_noise() <= noise)) {
    for (const BlockNoise& measured : measure_next(work)) {
      if (!quietest || measured.typical_noise() < quietest->typical_noise()) quietest = measured;
    }
  }
  return quietest;
}

BlockNoise cheapest_quiet_blocks(BlockSizeSearch& size_search, double noise, Work& work) {
  const std::optional<BlockNoise> quietest = size_search.grow_until(noise, HUGE_VAL, work);
  if (!quietest) {
    throw BadInput("no block rule serves this loss's random inputs; see `scbd plugin list`");
  }
  return *quietest;
}

}  // namespace scbd
