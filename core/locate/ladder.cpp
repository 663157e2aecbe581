#include "locate/ladder.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

constexpr size_t kBlocksPerRung = 192;
constexpr size_t kFewestBlocksPerState = 12;
constexpr double kLevelWidth = 1.24;

// Fine steps where the choice may fall: at small sizes, and once the noise is nearly usable.
size_t grown_size(const Rung& rung) {
  const size_t size = rung.design.size;
  return size >= 16 && !(rung.mean_noise() < 200) ? 2 * size : size + std::max<size_t>(1, size / 4);
}

// A family that starts badly may converge fastest, so it stays while it is catching up.
bool has_lost(size_t size, double lag, double earlier_lag) {
  const double tolerated = size < 64 ? 20 : 3;
  return size >= 8 && std::min(lag, earlier_lag) > tolerated && lag > earlier_lag / 1.5;
}

}  // namespace

double Rung::mean_noise() const {
  return std::accumulate(noises.begin(), noises.end(), 0.0) /
         static_cast<double>(std::max<size_t>(1, noises.size()));
}

double Rung::typical_noise() const {
  return noises.empty() ? 0 : std::max(noises[noises.size() * 2 / 3], mean_noise() / 8);
}

Rung measure_rung(const Target& target, const BlockDesign& design,
                  const std::vector<Vector>& states, size_t blocks, const Stream& stream,
                  Work& work) {
  Target uncorrected = target;
  uncorrected.corrected = false;
  Rung rung{design, block_price(target.loss.info(), design)};
  for (const Tally& tally : tally_states(uncorrected, {design, blocks}, states, 1, stream, work)) {
    if (tally.possible()) {
      const double noise = tally.tau2(target.beta) * static_cast<double>(blocks);
      rung.noises.push_back(std::isnan(noise) ? HUGE_VAL : noise);
    }
  }
  std::ranges::sort(rung.noises);
  return rung;
}

Ladder::Ladder(Target target, const BlockSettings& settings, std::vector<Vector> states,
               const Stream& stream, double most_price)
    : target_(std::move(target)),
      listed_sizes_(settings.block_sizes),
      states_(std::move(states)),
      stream_(stream),
      most_price_(listed_sizes_.empty() ? most_price : HUGE_VAL),
      leading_waste_(HUGE_VAL) {
  for (const BlockDesign& family : block_families(target_, settings)) {
    aim(climbers_.emplace_back(Climber{family}), 1);
  }
}

void Ladder::aim(Climber& climber, size_t at_least) const {
  climber.next.size = next_block_size(target_, climber.next, at_least, listed_sizes_);
  if (at_least > 1 && block_price(target_.loss.info(), climber.next) > most_price_) {
    climber.next.size = 0;
  }
}

double Ladder::next_price() const {
  double price = HUGE_VAL;
  for (const Climber& climber : climbers_) {
    if (climber.next.size > 0) {
      price = std::min(price, block_price(target_.loss.info(), climber.next));
    }
  }
  return price;
}

std::vector<Rung> Ladder::climb(Work& work) {
  const double level = next_price() * kLevelWidth;
  const size_t blocks = std::max(kFewestBlocksPerState, kBlocksPerRung / states_.size());
  std::vector<Rung> rungs;
  std::vector<Climber*> climbed;
  for (Climber& climber : climbers_) {
    if (climber.next.size > 0 && block_price(target_.loss.info(), climber.next) <= level) {
      rungs.push_back(
          measure_rung(target_, climber.next, states_, blocks, stream_.child(measured_++), work));
      climbed.push_back(&climber);
    }
  }

  // The lead fades, so that one lucky measurement cannot drop every family.
  leading_waste_ *= 1.5;
  for (const Rung& rung : rungs) leading_waste_ = std::min(leading_waste_, rung.waste());
  const auto live = [](const Climber& climber) { return climber.next.size > 0; };
  for (size_t i = 0; i < rungs.size(); ++i) {
    Climber& climber = *climbed[i];
    const double lag = rungs[i].waste() / leading_waste_;
    if (has_lost(climber.next.size, lag, climber.lag) &&
        std::ranges::count_if(climbers_, live) > 1) {
      climber.next.size = 0;
    } else {
      aim(climber, listed_sizes_.empty() ? grown_size(rungs[i]) : climber.next.size + 1);
    }
    climber.lag = lag;
  }
  std::ranges::stable_sort(rungs, {}, &Rung::waste);
  return rungs;
}

Rung quiet_rung(Ladder ladder, double noise, Work& work) {
  std::optional<Rung> quietest;
  while (std::isfinite(ladder.next_price()) && !(quietest && quietest->typical_noise() <= noise)) {
    for (const Rung& rung : ladder.climb(work)) {
      if (!quietest || rung.typical_noise() < quietest->typical_noise()) quietest = rung;
    }
  }
  if (!quietest) {
    throw BadInput("no block rule serves this loss's random inputs; see `scbd plugin list`");
  }
  return *quietest;
}

}  // namespace scbd
