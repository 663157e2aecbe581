#include "locate/simulator_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <map>
#include <optional>

#include "base/aligned.hpp"
#include "base/names.hpp"
#include "base/packing.hpp"
#include "locate/locate.hpp"
#include "locate/starts.hpp"
#include "runtime/features.hpp"
#include "tuning/policy/simulator_check.hpp"

namespace scbd {
namespace {

using CheckPolicy = SimulatorCheckPolicy;
using SimulatedRows = std::vector<Vector>;

// What a few batches at one theta showed.
struct Behaviour {
  bool possible = false;
  bool repeats = true;        // The same batch gave the same rows.
  bool rows_apart = true;     // The first half of the batch gave the same rows by itself.
  bool varies = false;        // Other inputs gave other rows.
  bool rows_differ = false;   // Within one batch.
  size_t compared_pairs = 0;  // Of rows that differ in their randomness alone.
  Vector first_row;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.possible, self.repeats, self.rows_apart, self.varies, self.rows_differ,
          self.compared_pairs, self.first_row);
  }
};

// A failure, which is NaN, equals another.
bool same_output(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

bool same_row(const Vector& a, const Vector& b) { return std::ranges::equal(a, b, same_output); }

// `again` may hold only the first of the rows.
bool same_but_for_rounding(const SimulatedRows& rows, const SimulatedRows& again) {
  for (size_t j = 0; j < rows.front().size(); ++j) {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (const Vector& row : rows) {
      lowest = std::fmin(lowest, row[j]);
      highest = std::fmax(highest, row[j]);
    }
    const double size = std::max(std::abs(lowest), std::abs(highest));
    const double slack = std::min(CheckPolicy::kRoundingOfSize * size,
                                  CheckPolicy::kRoundingOfSpread * (highest - lowest)) +
                         64 * DBL_EPSILON * size;
    for (size_t i = 0; i < again.size(); ++i) {
      if (!same_output(rows[i][j], again[i][j]) && !(std::abs(rows[i][j] - again[i][j]) <= slack)) {
        return false;
      }
    }
  }
  return true;
}

// The loss's own values stand in for the rows of a loss that offers none.
bool evaluate_as_rows(LossSession& session, const ModelInfo& info, const Vector& theta,
                      Random& random, size_t count, double* values) {
  const size_t stride = padded(count);
  AlignedDoubles inputs(info.input_count * stride, 0.5);
  std::vector<uint64_t> seeds(stride);
  for (size_t i = 0; i < count; ++i) {
    seeds[i] = random.word();
    for (size_t j = 0; j < info.input_count; ++j) {
      inputs[j * stride + i] = info.normal_inputs ? random.normal() : random.uniform();
    }
  }
  return session.evaluate(
      theta, {count, stride, inputs.data(), info.seeded ? seeds.data() : nullptr}, values);
}

class SimulatorCheck {
 public:
  SimulatorCheck(const Problem& problem, Work& work)
      : problem_(problem),
        work_(work),
        stream_(problem.settings.seed, Purpose::kCheck),
        layout_(problem.loss.offers(Extension::kRows) ? &problem.loss.row_layout() : nullptr),
        has_covariates_(layout_ != nullptr && layout_->covariate_count > 0) {}

  std::vector<Warning> run() {
    const uint64_t spent_before = work_.budget().spent();
    const std::vector<Vector> tries = thetas_to_try();
    for (size_t i = 0; i < tries.size() && thetas_.size() < CheckPolicy::kMostStates; ++i) {
      const Behaviour seen = observe(tries[i], CheckPolicy::kBatch, stream_.child(1).child(i));
      if (!seen.possible) continue;
      thetas_.push_back(tries[i]);
      take_in(seen, tries[i]);
      if (varies_ && thetas_.size() >= CheckPolicy::kFewestStates) break;
    }
    // An output that is the same at every theta too is the prior's fault, and is found later.
    if (varies_ || pairs_ < CheckPolicy::kFewestPairs || !(follows_theta_ || rows_differ_)) {
      return {};
    }
    if (rows_differ_ || cannot_be_free_of_noise()) {
      if (varies_rarely()) return {};
      throw RunFailed(fmt::format(
          "the output of {} does not vary with {}: it was the same in {} calls at {} values of "
          "theta, which is what a constant seed does. {}{}",
          subject(), randomness(), work_.budget().spent() - spent_before, thetas_.size(), advice(),
          rows_differ_ ? ""
                       : " If it is truly free of noise, have it take one uniform input in place "
                         "of a seed, and ignore that."));
    }
    return {{"no-noise",
             fmt::format("The output of {} did not vary with {} in {} calls at {} values of theta. "
                         "If it is free of noise, or its noise is that rare, nothing is wrong. "
                         "Otherwise it has a constant seed, and this posterior is wrong. {}",
                         subject(), randomness(), work_.budget().spent() - spent_before,
                         thetas_.size(), advice())}};
  }

 private:
  // Suggested states and the prior's median first, since they are the likeliest to be possible.
  [[nodiscard]] std::vector<Vector> thetas_to_try() const {
    const ParameterSpace& space = problem_.space;
    std::vector<Vector> positions;
    for (const Vector& hint : suggested_states(problem_)) positions.push_back(space.position(hint));
    const bool hinted = !positions.empty();
    positions.push_back(prior_centre(space));
    Random random(stream_.child(0));
    while (positions.size() < CheckPolicy::kMostTries) {
      positions.push_back(random_position(space, positions.front(), hinted, random));
    }
    std::vector<Vector> thetas;
    for (const Vector& position : positions) {
      Vector state(position.size());
      if (std::isfinite(space.constrain(position, state))) thetas.push_back(space.theta(state));
    }
    return thetas;
  }

  // Empty when theta is impossible. A value that is not finite is left to the search to report.
  SimulatedRows simulate(LossSession& session, const Vector& theta, const Stream& stream,
                         size_t count) const {
    const size_t width = layout_ != nullptr ? layout_->width : 1;
    AlignedDoubles cells(padded(count) * width);
    Random random(stream);
    try {
      const bool possible =
          layout_ != nullptr
              ? session.simulate_rows(theta, random, count, 1, cells.data())
              : evaluate_as_rows(session, problem_.loss.info(), theta, random, count, cells.data());
      if (!possible) return {};
    } catch (const NotFinite&) {
      return {};
    }
    SimulatedRows rows;
    for (size_t i = 0; i < count; ++i) {
      rows.emplace_back(cells.data() + i * width, cells.data() + (i + 1) * width);
    }
    return rows;
  }

  Behaviour behaviour_at(const Vector& theta, size_t count, const Stream& stream,
                         Cost& cost) const {
    LossSession session = problem_.loss.open(cost);
    const SimulatedRows rows = simulate(session, theta, stream.child(0), count);
    if (rows.empty()) return {};
    const SimulatedRows others =
        simulate(session, theta, stream.child(1),
                 has_covariates_ ? std::max(count, CheckPolicy::kBatchWithCovariates) : count);
    if (others.empty()) return {};
    Behaviour seen{.possible = true, .first_row = rows.front()};
    if (count == CheckPolicy::kBatch) {
      seen.repeats = same_but_for_rounding(rows, simulate(session, theta, stream.child(0), count));
      // The rows of a simulator with one seed for a whole batch may depend on its size.
      seen.rows_apart =
          problem_.loss.info().batch_seeded || has_covariates_ ||
          same_but_for_rounding(rows, simulate(session, theta, stream.child(0), count / 2));
    }
    if (has_covariates_) {
      compare_by_covariates(rows, others, seen);
    } else {
      seen.compared_pairs = count;
      seen.varies = !std::ranges::equal(rows, others, same_row);
      seen.rows_differ = std::ranges::any_of(
          rows, [&](const Vector& row) { return !same_row(row, rows.front()); });
    }
    return seen;
  }

  // A row ends with the position of its covariates.
  static void compare_by_covariates(SimulatedRows rows, const SimulatedRows& others,
                                    Behaviour& seen) {
    rows.insert(rows.end(), others.begin(), others.end());
    std::map<double, const Vector*> first_at;
    for (const Vector& row : rows) {
      if (const auto [first, is_new] = first_at.emplace(row.back(), &row); !is_new) {
        ++seen.compared_pairs;
        seen.varies = seen.varies || !same_row(*first->second, row);
      }
    }
  }

  Behaviour observe(const Vector& theta, size_t count, const Stream& stream) {
    const Fingerprint key =
        plain_target(problem_).fingerprint("simulator-check").integer(stream.id()).integer(count);
    return unpack<Behaviour>(work_.map(key, 1, [&](size_t /*index*/, Cost& cost) {
      return pack(behaviour_at(theta, count, stream, cost));
    })[0]);
  }

  void take_in(const Behaviour& seen, const Vector& theta) {
    const std::string where = format_state(problem_.loss.info().names, theta);
    if (!seen.repeats) {
      throw RunFailed(fmt::format(
          "{} gave different results for the same theta ({}) and the same randomness, so it draws "
          "from a generator that is not seeded, or keeps state between calls. {}",
          subject(), where, advice()));
    }
    if (!seen.rows_apart) {
      throw RunFailed(fmt::format(
          "{} gave different results for the same points in a smaller batch, at theta ({}). Each "
          "result must depend on theta and its own row of inputs alone: take no mean, rank or "
          "other figure over the batch.",
          subject(), where));
    }
    if (first_row_.empty()) first_row_ = seen.first_row;
    follows_theta_ = follows_theta_ || !same_row(first_row_, seen.first_row);
    varies_ = varies_ || seen.varies;
    rows_differ_ = rows_differ_ || seen.rows_differ;
    pairs_ += seen.compared_pairs;
  }

  // Without noise, one row determines at most as many parameters as it has outputs. A simulator
  // with more, and that asks for seeds, has some that act through its noise.
  [[nodiscard]] bool cannot_be_free_of_noise() const {
    return problem_.loss.info().seeded && layout_ != nullptr && !has_covariates_ &&
           problem_.space.dimension() > layout_->output_count;
  }

  bool varies_rarely() {
    const double calls =
        std::min(static_cast<double>(CheckPolicy::kConfirmingCalls),
                 CheckPolicy::kConfirmingShareOfBudget * work_.budget().remaining());
    const size_t count =
        std::max(2 * CheckPolicy::kBatch, static_cast<size_t>(calls) / 2 / thetas_.size());
    for (size_t i = 0; i < thetas_.size(); ++i) {
      if (observe(thetas_[i], count, stream_.child(2).child(i)).varies) return true;
    }
    return false;
  }

  [[nodiscard]] std::string subject() const {
    const LossRecord& record = problem_.loss.record();
    return record.simulator.empty() ? fmt::format("the simulator of \"{}\"", record.name)
                                    : fmt::format("the simulator \"{}\"", record.simulator);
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

  const Problem& problem_;
  Work& work_;
  Stream stream_;
  const RowLayout* layout_;
  bool has_covariates_;
  std::vector<Vector> thetas_;  // The possible ones so far.
  Vector first_row_;
  size_t pairs_ = 0;
  bool varies_ = false;
  bool rows_differ_ = false;
  bool follows_theta_ = false;
};

}  // namespace

std::vector<Warning> check_simulator(const Problem& problem, Work& work) {
  if (problem.loss.record().simulator.empty()) return {};
  work.enter("locate");
  return SimulatorCheck(problem, work).run();
}

}  // namespace scbd
