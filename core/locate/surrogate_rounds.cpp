#include "locate/surrogate_rounds.hpp"

#include <algorithm>
#include <cmath>

#include "base/policy.hpp"

namespace scbd {
namespace {

// A slope's error falls with the spread of the states. At a temperature T they spread sqrt(T)
// times as far as the posterior, which with few rows is already far.
constexpr double kRowsPerTemperature = 20;
constexpr double kLeastHotTemperature = 6;
constexpr double kMostHotTemperature = 16;
// The hottest design shrinks, down to this temperature, while less than this share of the fit's
// variance is noise, and the rest is what its centres cannot span.
constexpr double kCrowdedTemperature = 3;
constexpr double kLeastNoiseShare = 0.6;
// Of the states: at the hottest temperature, and at 1. The rest are at a third of the hottest.
constexpr double kRoundHotShare = 0.5;
constexpr double kColdShare = 0.15;
// A fit is not believed in more detail than this many times its last.
constexpr double kFastestCooling = 6;
// Particles that follow the fit's posterior between rounds.
constexpr size_t kParticles = 600;
// Settled: the means moved by less than this many sds, and few particles press on the border of
// the trusted region.
constexpr double kSettledShift = 1;
constexpr double kSettledBorderShare = 0.1;
// An automatic beta has settled when its log moves by less than this, and so an sd by a fifth.
constexpr double kSettledLogBeta = 0.4;

constexpr size_t kRowsForRoundBasis = 1500;
constexpr size_t kFewestRoundStates = 24;

double quantile_of(Vector values, double level) {
  const auto rank = static_cast<ptrdiff_t>(level * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, values.begin() + rank);
  return values[rank];
}

// The largest change in a coordinate's mean, in its sds.
double largest_shift(const Positions& before, const Positions& after) {
  const Component first = spread_of(before);
  const Component second = spread_of(after);
  double largest = 0;
  for (size_t j = 0; j < first.centre.size(); ++j) {
    largest =
        std::max(largest, std::abs(first.centre[j] - second.centre[j]) / second.marginal_scale(j));
  }
  return largest;
}

// One call's variance, summed over the features, from the gap between a state's halves.
double state_noise(const SimulatedState& state) {
  const size_t width = state.means.size() / 2;
  double sum = 0;
  for (size_t k = 0; k + 1 < width; ++k)
    sum += std::pow(state.means[k] - state.means[width + k], 2);
  return sum * static_cast<double>(state.count) / 4;
}

void downweight_noisy_states(std::vector<SimulatedState>& states) {
  // A state this many times noisier than the median is down-weighted, as its tails are heavy.
  constexpr double kWildNoise = 5;
  Vector noises;
  for (const SimulatedState& state : states) {
    if (state.weight > 0) noises.push_back(state_noise(state));
  }
  const double most = kWildNoise * quantile_of(noises, 0.6);
  for (SimulatedState& state : states) {
    if (state.weight > 0 && most > 0) state.weight /= std::max(1.0, state_noise(state) / most);
  }
}

Vector basis_check(const Target& target, const FeatureBasis& basis) {
  const RowLayout& layout = target.loss.row_layout();
  SimulatedState pair{.count = 2};
  for (size_t i = 0; i < 2 * layout.width; ++i)
    pair.rows.push_back(layout.observed[i % layout.width]);
  Cost none;
  LossSession session = target.loss.open(none);
  return part_means(session, basis, pair, 1);
}

double energy_of(const Surrogate& surrogate, const Prediction& prediction, double beta) {
  return beta * prediction.loss + surrogate.distrust(prediction, beta);
}

}  // namespace

Energy surrogate_energy(const Surrogate& surrogate, double beta) {
  return [&surrogate, beta](std::span<const Vector> positions) {
    Vector energies;
    for (const Prediction& prediction : surrogate.predict(positions)) {
      energies.push_back(energy_of(surrogate, prediction, beta));
    }
    return energies;
  };
}

SurrogateRounds::SurrogateRounds(SurrogateTask task)
    : task_(std::move(task)), progress_(task_.progress) {
  if (progress_.temperature == 0) {
    begin();
    return;
  }
  SurrogateState& fit = progress_.fit;
  basis_ = basis_of(task_.target, fit);
  // Another release of the loss may build another basis, under which only rows are of any use.
  if (Vector check = basis_check(task_.target, *basis_); check != fit.basis_check) {
    fit.basis_check = std::move(check);
    std::erase_if(fit.states, [](const SimulatedState& state) {
      return state.possible() && state.rows.empty();
    });
    fit.newest = std::min(fit.newest, fit.states.size() - fit.states.size() / 4);
    summarise_states(task_.target, *basis_, fit.states, task_.work.executor());
  }
  surrogate_.emplace(task_.target, progress_.fit, *basis_);
}

Stream SurrogateRounds::round_stream() const {
  return Stream(task_.seed, Purpose::kSurrogate).child(1).child(progress_.rounds);
}

// The first fit is to the search's last generation.
void SurrogateRounds::begin() {
  SurrogateState& fit = progress_.fit;
  const auto newest = std::span(fit.states).subspan(fit.newest);
  renew_basis(newest);
  for (SimulatedState& state : newest) state.weight = static_cast<double>(state.count);
  refit();
  // A normal law at the temperature T has energies of about T d / 2 above the least.
  Vector energies = surrogate_energy(*surrogate_, progress_.beta)(progress_.guide);
  std::erase(energies, HUGE_VAL);
  const double excess =
      energies.empty() ? 0 : quantile_of(energies, 0.6) - std::ranges::min(energies);
  progress_.temperature =
      std::max(1.0, 2 * excess / static_cast<double>(task_.target.space->dimension()));
  plan_next_round();
  task_.commit();
}

void SurrogateRounds::renew_basis(std::span<const SimulatedState> like) {
  SurrogateState& fit = progress_.fit;
  fit.basis_rows = sample_rows(like, task_.target.loss.row_layout().width, kRowsForRoundBasis);
  fit.basis_beta = progress_.beta;
  basis_ = basis_of(task_.target, fit);
  fit.basis_check = basis_check(task_.target, *basis_);
  summarise_states(task_.target, *basis_, fit.states, task_.work.executor());
}

// The regression is local: a state counts for less as its loss rises above those of the hottest
// design, and for nothing far beyond.
void SurrogateRounds::weigh_states() {
  // A state lies beyond the fit's centres when noise explains less of its variance than this.
  constexpr double kNoiseShareWithinFit = 0.5;
  // At the distance d, where 1 is the edge of the hottest design, a state's weight is divided by
  // 1 + c d^2 for this c, and is 0 beyond the farthest. Outer states are noisier, and bias the fit.
  constexpr double kWeightDecay = 4;
  constexpr double kFarthestState = 1.3;
  SurrogateState& fit = progress_.fit;
  Positions positions;
  for (const SimulatedState& state : fit.states) positions.push_back(state.position);
  Vector energies;
  for (const Prediction& one : surrogate_->predict(positions)) {
    // Beyond its centres the fit falls back to a mean that looks good, so it calls no state back.
    const bool beyond = fit.states[energies.size()].weight == 0 && energies.size() < fit.newest &&
                        one.noise < kNoiseShareWithinFit * one.variance;
    energies.push_back(beyond ? HUGE_VAL : energy_of(*surrogate_, one, progress_.beta));
  }
  const double least = std::ranges::min(energies);
  const auto dimension = static_cast<double>(task_.target.space->dimension());
  const double edge = progress_.temperature * (dimension + 3);
  for (size_t i = 0; i < fit.states.size(); ++i) {
    const double distance = std::min((energies[i] - least) / edge, i >= fit.newest ? 1 : HUGE_VAL);
    fit.states[i].weight = distance < kFarthestState ? static_cast<double>(fit.states[i].count) /
                                                           (1 + kWeightDecay * distance * distance)
                                                     : 0;
  }
}

void SurrogateRounds::refit() {
  downweight_noisy_states(progress_.fit.states);
  tune_surrogate(task_.target, progress_.fit);
  surrogate_.emplace(task_.target, progress_.fit, *basis_);
}

Population SurrogateRounds::population(size_t size, const Stream& stream) const {
  return {{task_.target.space, surrogate_energy(*surrogate_, progress_.beta),
           &task_.work.executor(), stream},
          progress_.guide,
          size,
          progress_.temperature};
}

Population SurrogateRounds::posterior(size_t size) const {
  Population particles = population(size, round_stream().child(3));
  particles.cool_to(1);
  particles.fit_proposal();
  particles.refresh(8);
  return particles;
}

void SurrogateRounds::plan_next_round() {
  const double beta = progress_.beta;
  Vector variances;
  Vector noise_shares;
  for (const Prediction& prediction : surrogate_->predict(progress_.guide)) {
    variances.push_back(beta * prediction.variance);
    noise_shares.push_back(prediction.variance > 0 ? prediction.noise / prediction.variance : 1);
  }
  // The fit's noise blurs the loss by about its variance, in nats.
  const double blur = quantile_of(variances, 0.3);
  const auto rows = static_cast<double>(task_.target.loss.row_layout().observed_count());
  double usual = std::clamp(rows / kRowsPerTemperature, kLeastHotTemperature, kMostHotTemperature);
  // When the regression runs out of centres, a smaller region is the only way to fit better.
  if (!progress_.posterior.empty()) {
    const double room = std::sqrt(quantile_of(noise_shares, 0.5) / kLeastNoiseShare);
    usual = std::min(
        usual, std::max(kCrowdedTemperature, progress_.temperature * std::clamp(room, 0.5, 1.3)));
  }
  const double wanted = std::max(blur, usual);
  const double hot = std::max(wanted, progress_.temperature / kFastestCooling);
  progress_.temperature = std::clamp(hot, progress_.temperature, 4 * progress_.temperature);
  Population particles = population(kParticles, round_stream().child(0));
  progress_.temperature = std::min(hot, progress_.temperature);

  Random random(round_stream().child(1));
  progress_.design.clear();
  const auto add_to_design = [&](double temperature, double share) {
    particles.cool_to(temperature);
    Positions positions = particles.positions();
    shuffle_positions(positions, random);
    positions.resize(static_cast<size_t>(share * static_cast<double>(positions.size())));
    progress_.design.insert(progress_.design.end(), positions.begin(), positions.end());
  };
  add_to_design(hot, kRoundHotShare);
  progress_.guide = particles.positions();
  add_to_design(hot / 3, 1 - kRoundHotShare - (hot > wanted ? 0 : kColdShare));
  if (hot <= wanted) add_to_design(1, kColdShare);
  shuffle_positions(progress_.design, random);
  if (hot > wanted) return;

  const std::vector<Prediction> predictions = surrogate_->predict(particles.positions());
  const auto at_border = std::ranges::count_if(
      predictions, [&](const Prediction& one) { return surrogate_->distrust(one, beta) > 0; });
  const bool was_settled = progress_.settled;
  progress_.settled = !progress_.posterior.empty() &&
                      (progress_.settled ||
                       largest_shift(progress_.posterior, particles.positions()) < kSettledShift) &&
                      static_cast<double>(at_border) < kSettledBorderShare *
                                                           static_cast<double>(predictions.size()) *
                                                           (progress_.settled ? 3 : 1);
  progress_.posterior = particles.positions();
  if (task_.next_beta) {
    // Once it has settled, its changes are mostly noise, which half a step averages out.
    const double next = task_.next_beta(*surrogate_, particles, beta);
    progress_.beta = was_settled ? std::sqrt(beta * next) : next;
    progress_.temperature = std::max(1.0, progress_.temperature * progress_.beta / beta);
    progress_.settled =
        progress_.settled && std::abs(std::log(progress_.beta / beta)) < kSettledLogBeta;
  }
}

bool SurrogateRounds::keeps_rows(double calls) const {
  double numbers = calls * static_cast<double>(task_.target.loss.row_layout().width);
  for (const SimulatedState& state : progress_.fit.states) {
    if (state.possible() && state.rows.empty()) return false;
    numbers += static_cast<double>(state.rows.size());
  }
  return progress_.rounds == 0 || numbers <= static_cast<double>(SurrogatePolicy::kMostRawNumbers);
}

bool SurrogateRounds::advance(double calls) {
  // Many states with few calls each tell the most about shape; these keep the fit quick.
  constexpr size_t kBaseStates = 100;
  constexpr size_t kStatesPerParameter = 40;
  // A fit that fresh simulations contradict by this many nats had invented a mode, and is
  // unsettled.
  constexpr double kGrossMisfitNats = 5;
  // The fresh test reaches this far above the posterior's losses, to see a jump at its edge.
  constexpr double kTestedNats = 15;
  SurrogateState& fit = progress_.fit;
  const double rows = calls / calls_per_row(fit.states);
  const size_t wanted = std::min(
      progress_.design.size(), kBaseStates + kStatesPerParameter * task_.target.space->dimension());
  const size_t each = rounded_rows(static_cast<size_t>(rows) / wanted + 2 * kStateParts);
  const size_t count = std::min(progress_.design.size(), static_cast<size_t>(rows) / each);
  if (count < kFewestRoundStates) return false;
  const bool raw = keeps_rows(rows);
  SimulationRequest request{progress_.design, each, round_stream().child(2)};
  request.positions.resize(count);
  if (!raw) {
    request.means_of = [this](LossSession& session, const SimulatedState& state) {
      return part_means(session, *basis_, state, 2);
    };
  }
  std::vector<SimulatedState> fresh = simulate_states(task_.target, request, task_.work);
  std::erase_if(fresh, [](const SimulatedState& state) { return state.position.empty(); });
  if (std::ranges::none_of(fresh, &SimulatedState::possible)) return false;

  summarise_states(task_.target, *basis_, fresh, task_.work.executor());
  if (!progress_.posterior.empty()) {
    const double highest = quantile_of(surrogate_->losses(progress_.posterior), 0.99);
    const FreshTest test = test_on_fresh_states(*surrogate_, fresh, progress_.beta,
                                                highest + kTestedNats / progress_.beta);
    if (test.contradicts() && test.error > kGrossMisfitNats) {
      // The lengths that allowed it are forgotten, and so is the posterior to settle against.
      progress_.settled = false;
      progress_.posterior.clear();
      fit.lengths.clear();
    }
    progress_.test = progress_.settled ? pooled(progress_.test, test) : test;
  }
  fit.newest = fit.states.size();
  fit.states.insert(fit.states.end(), std::make_move_iterator(fresh.begin()),
                    std::make_move_iterator(fresh.end()));
  weigh_states();
  if (raw && !progress_.settled) renew_basis(std::span(fit.states).subspan(fit.newest));
  ++progress_.rounds;
  refit();
  plan_next_round();
  task_.commit();
  return true;
}

}  // namespace scbd
