#include "preflight/randomness.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "base/names.hpp"
#include "locate/locate.hpp"
#include "locate/starts.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

constexpr size_t kSeedBatch = 8;

// A failure, which is NaN, equals another.
bool same_output(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

bool same_row(const Vector& a, const Vector& b) { return std::ranges::equal(a, b, same_output); }

class RandomnessCheck {
 public:
  explicit RandomnessCheck(TrialRuns& trials) : trials_(trials), problem_(trials.problem()) {}

  Randomness run() {
    // A simulator may be constant over much of its prior, as when a population dies out. So one
    // that has not yet varied is tried at more states.
    constexpr size_t kFewestStates = 2;
    constexpr size_t kMostStates = 8;
    const uint64_t spent_before = trials_.budget().spent();
    for (const Vector& theta : thetas_to_try()) {
      observe(theta);
      if (thetas_.size() >= (varying_.empty() ? kMostStates : kFewestStates)) break;
    }
    // An output that is the same at every theta too is the prior's fault, and is found later.
    if (!varying_.empty() || !(follows_theta_ || rows_differ_)) return {varying_, {}};
    const bool needs_noise = rows_differ_ || cannot_be_free_of_noise();
    if (needs_noise && varies_rarely()) return {};
    const uint64_t calls = trials_.budget().spent() - spent_before;
    if (needs_noise) {
      throw RunFailed(fmt::format(
          "the output of {} does not vary with {}: it was the same in {} calls at {} values of "
          "theta, which is what a constant seed does. {}{}",
          trials_.subject(), randomness(), calls, thetas_.size(), advice(),
          rows_differ_ ? ""
                       : " If it is truly free of noise, have it take one uniform input in place "
                         "of a seed, and ignore that."));
    }
    return {
        {},
        {{"no-noise",
          fmt::format("The output of {} did not vary with {} in {} calls at {} values of theta. "
                      "If it is free of noise, or its noise is that rare, nothing is wrong. "
                      "Otherwise it has a constant seed, and this posterior is wrong. {}",
                      trials_.subject(), randomness(), calls, thetas_.size(), advice()),
          {.gist = "the simulator's output did not vary with its randomness"}}}};
  }

 private:
  // Suggested states and the prior's median first, since they are the likeliest to be possible.
  [[nodiscard]] std::vector<Vector> thetas_to_try() {
    constexpr size_t kTries = 32;
    const ParameterSpace& space = problem_.space;
    std::vector<Vector> positions;
    for (const Vector& hint : suggested_states(problem_)) positions.push_back(space.position(hint));
    const bool hinted = !positions.empty();
    positions.push_back(prior_centre(space));
    Random random(trials_.next_stream());
    while (positions.size() < kTries) {
      positions.push_back(random_position(space, positions.front(), hinted, random));
    }
    std::vector<Vector> thetas;
    for (const Vector& position : positions) {
      Vector state(position.size());
      if (std::isfinite(space.constrain(position, state))) thetas.push_back(space.theta(state));
    }
    return thetas;
  }

  // All its points have one row's covariates, so that they differ in their randomness alone.
  TrialBatch batch_at(const Vector& theta, size_t count) {
    Random random(trials_.next_stream());
    return {theta, trial_rows(problem_, count, random_table_row(problem_.loss, random)),
            trials_.next_stream()};
  }

  TrialRows simulate(const TrialBatch& batch) { return trials_.simulate({batch}).front(); }

  bool varies(TrialBatch batch, const TrialRows& rows) {
    batch.stream = trials_.next_stream();
    const TrialRows others = simulate(batch);
    return !others.empty() && !std::ranges::equal(rows, others, same_row);
  }

  void observe(const Vector& theta) {
    TrialBatch batch = batch_at(theta, kSeedBatch);
    const TrialRows rows = simulate(batch);
    if (rows.empty()) return;
    thetas_.push_back(theta);
    if (varies(batch, rows)) varying_.push_back(theta);
    const std::string where = format_state(problem_.loss.info().names, theta);
    if (!same_but_for_rounding(rows, simulate(batch))) {
      throw RunFailed(fmt::format(
          "{} gave different results for the same theta ({}) and the same randomness, so it draws "
          "from a generator that is not seeded, or keeps state between calls. {}",
          trials_.subject(), where, advice()));
    }
    // The rows of a simulator with one seed for a whole batch may depend on its size.
    batch.table_rows.resize(kSeedBatch / 2);
    if (!problem_.loss.info().batch_seeded && !same_but_for_rounding(rows, simulate(batch))) {
      throw RunFailed(fmt::format(
          "{} gave different results for the same points in a smaller batch, at theta ({}). Each "
          "result must depend on theta and its own row of inputs alone: take no mean, rank or "
          "other figure over the batch.",
          trials_.subject(), where));
    }
    if (first_row_.empty()) first_row_ = rows.front();
    follows_theta_ = follows_theta_ || !same_row(first_row_, rows.front());
    rows_differ_ = rows_differ_ || !std::ranges::all_of(rows, [&](const Vector& row) {
                     return same_row(row, rows.front());
                   });
  }

  // Without noise, one row determines at most as many parameters as it has outputs. A simulator
  // with more, and that asks for seeds, is taken to have some that act through its noise.
  [[nodiscard]] bool cannot_be_free_of_noise() const {
    const OpenSimulator* simulator = problem_.loss.simulator();
    return simulator != nullptr && simulator->info().seeded &&
           problem_.space.dimension() > simulator->info().output_count;
  }

  // Before a refusal, these further calls look for noise that comes once in a few thousand.
  bool varies_rarely() {
    constexpr double kCalls = 8192;
    constexpr double kShareOfBudget = 0.05;
    const double calls = std::min(kCalls, kShareOfBudget * trials_.budget().remaining());
    const size_t count = std::max(2 * kSeedBatch, static_cast<size_t>(calls) / 2 / thetas_.size());
    return std::ranges::any_of(thetas_, [&](const Vector& theta) {
      const TrialBatch batch = batch_at(theta, count);
      return varies(batch, simulate(batch));
    });
  }

  [[nodiscard]] const char* randomness() const {
    return problem_.loss.info().seeded ? "the seed" : "its random inputs";
  }

  [[nodiscard]] const char* advice() const {
    return problem_.loss.info().seeded
               ? "Seed every generator that it uses with the seed that it is sent, as in "
                 "random.seed(seed) or set.seed(seed), or draw only from the generator that it is "
                 "handed."
               : "Take all its randomness from the inputs that it is sent, or have it ask for "
                 "seeds instead and seed every generator with those.";
  }

  TrialRuns& trials_;
  const Problem& problem_;
  std::vector<Vector> thetas_;  // The possible ones so far.
  std::vector<Vector> varying_;
  Vector first_row_;
  bool rows_differ_ = false;  // Within one batch.
  bool follows_theta_ = false;
};

}  // namespace

// Two results may differ by a share of their size,
// which allows for single precision, but not by a share of their spread, which an offset would
// hide.
bool same_but_for_rounding(const TrialRows& rows, const TrialRows& again) {
  constexpr double kShareOfSize = 1e-5;
  constexpr double kShareOfSpread = 1e-3;
  for (size_t j = 0; j < rows.front().size(); ++j) {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (const Vector& row : rows) {
      lowest = std::fmin(lowest, row[j]);
      highest = std::fmax(highest, row[j]);
    }
    const double size = std::max(std::abs(lowest), std::abs(highest));
    const double slack = std::min(kShareOfSize * size, kShareOfSpread * (highest - lowest)) +
                         64 * DBL_EPSILON * size;
    for (size_t i = 0; i < again.size(); ++i) {
      if (!same_output(rows[i][j], again[i][j]) && !(std::abs(rows[i][j] - again[i][j]) <= slack)) {
        return false;
      }
    }
  }
  return true;
}

Randomness check_randomness(TrialRuns& trials) { return RandomnessCheck(trials).run(); }

}  // namespace scbd
