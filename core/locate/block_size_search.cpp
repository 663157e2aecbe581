#include "locate/block_size_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "tuning/policy/block_size.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

// Fine steps where the choice may fall: at small sizes, and once the noise is nearly usable.
size_t grown_size(const BlockNoise& measured) {
  const size_t size = measured.design.size;
  return size >= BlockSizePolicy::kSmallestDoubledSize &&
                 !(measured.mean_noise() < BlockSizePolicy::kFarTooNoisy)
             ? 2 * size
             : size + std::max<size_t>(1, size / BlockSizePolicy::kFineStepDivisor);
}

// A family that starts badly may converge fastest, so it stays while it is catching up.
bool has_lost(size_t size, double lag, double earlier_lag) {
  const double tolerated = size < BlockSizePolicy::kSmallBlock
                               ? BlockSizePolicy::kToleratedLagOfSmallBlocks
                               : BlockSizePolicy::kToleratedLag;
  return size >= BlockSizePolicy::kSmallestDroppedSize && std::min(lag, earlier_lag) > tolerated &&
         lag > earlier_lag / BlockSizePolicy::kCatchingUp;
}

}  // namespace

double BlockNoise::mean_noise() const {
  return std::accumulate(noises.begin(), noises.end(), 0.0) /
         static_cast<double>(std::max<size_t>(1, noises.size()));
}

double BlockNoise::typical_noise() const {
  return noises.empty() ? 0
                        : std::max(noises[noises.size() * 2 / 3],
                                   mean_noise() / BlockSizePolicy::kMeanOverTypical);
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

std::vector<BlockNoise> BlockSizeSearch::measure_next(Work& work) {
  const double level = next_price() * BlockSizePolicy::kLevelWidth;
  const size_t blocks = std::max(BlockSizePolicy::kFewestBlocksPerState,
                                 BlockSizePolicy::kBlocksPerMeasurement / states_.size());
  std::vector<BlockNoise> measurements;
  std::vector<Family*> measured_families;
  for (Family& growing : families_) {
    if (growing.next.size > 0 && block_price(target_.loss.info(), growing.next) <= level) {
      measurements.push_back(measure_block_noise(target_, growing.next, states_, blocks,
                                                 stream_.child(measurement_count_++), work));
      measured_families.push_back(&growing);
    }
  }

  leading_inefficiency_ *= BlockSizePolicy::kLeadFading;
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

BlockNoise cheapest_quiet_blocks(BlockSizeSearch size_search, double noise, Work& work) {
  std::optional<BlockNoise> quietest;
  while (std::isfinite(size_search.next_price()) &&
         !(quietest && quietest->typical_noise() <= noise)) {
    for (const BlockNoise& measured : size_search.measure_next(work)) {
      if (!quietest || measured.typical_noise() < quietest->typical_noise()) quietest = measured;
    }
  }
  if (!quietest) {
    throw BadInput("no block rule serves this loss's random inputs; see `scbd plugin list`");
  }
  return *quietest;
}

}  // namespace scbd
