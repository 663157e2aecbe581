#include <fmt/format.h>

#include <cmath>
#include <deque>
#include <numeric>

#include "check/checks.hpp"
#include "check/race.hpp"

namespace scbd::check {
namespace {

constexpr size_t kThetas = 3;
constexpr size_t kPoints = 75;  // No multiple of a vector's width.

class ModelChecks {
 public:
  ModelChecks(const Subject& subject, Reporter& reporter)
      : subject_(subject), reporter_(reporter), probe_(subject.create(), subject.rows) {}

  void run() {
    if (probe_.loss().offers(Extension::kLearner))
      return check_learner(probe_.loss(), subject_.thetas, reporter_);
    reporter_.check("finite values", [&] { return finite_values(); });
    reporter_.check("buffers", [&] { return buffers(); });
    reporter_.check("repeatable", [&] { return repeatable(); });
    if (info().batch_seeded) {
      reporter_.skip("batch size", "it takes one seed a batch");
    } else {
      reporter_.check("batch size", [&] { return batch_size(); });
    }
    if (info().serial) {
      reporter_.skip("threads", "it asks to be called serially");
    } else {
      reporter_.check("threads", [&] { return threads(); });
    }
    check_means(probe_, thetas_, reporter_);
    if (probe_.loss().offers(Extension::kDensity)) check_density(probe_, thetas_, reporter_);
    check_other_extensions(probe_, thetas_, reporter_);
  }

 private:
  [[nodiscard]] const ModelInfo& info() const { return probe_.loss().info(); }
  Inputs draw(size_t count) { return {info(), count, random_}; }

  Numbers evaluate(const Numbers& theta, const Inputs& inputs) {
    reporter_.alive();
    return probe_.evaluate(theta, inputs);
  }

  void find_possible_thetas() {
    for (const Numbers& theta : subject_.thetas) {
      reporter_.alive();
      if (probe_.attempt(theta, draw(1))) thetas_.push_back(theta);
      if (thetas_.size() == kThetas) return;
    }
    if (!thetas_.empty()) return;
    throw Finding("finite values", "every theta that was tried is impossible",
                  "Add --run RUN.json, whose priors say where to look, or offer a start.",
                  Verdict::kNeedsRunFile);
  }

  // Each input in turn at either end of its range, and then all of them.
  Inputs extreme_inputs() {
    const size_t singles = std::min<size_t>(info().input_count, 16);
    Inputs inputs = draw(2 * singles + 2);
    for (size_t side = 0; side < 2; ++side) {
      const double normal = side == 0 ? -40 : 40;
      const double end = info().normal_inputs ? normal : to_uniform(side == 0 ? 0 : UINT64_MAX);
      for (size_t j = 0; j < info().input_count; ++j) {
        if (j < singles) inputs.values[j * inputs.stride + 2 * j + side] = end;
        inputs.values[j * inputs.stride + 2 * singles + side] = end;
      }
    }
    return inputs;
  }

  std::string finite_values() {
    constexpr size_t kRounds = 300;
    find_possible_thetas();
    size_t round = 0;
    for (const Budget budget(0.1); round < kRounds && (round == 0 || !budget.spent()); ++round) {
      for (const Numbers& theta : thetas_) evaluate(theta, draw(kPoints));
    }
    for (const Numbers& theta : thetas_) evaluate(theta, extreme_inputs());
    return fmt::format("{} points and the ends of the inputs' range",
                       round * kPoints * thetas_.size());
  }

  // The probe watches the buffers of every call; these sizes lie around a vector's width.
  std::string buffers() {
    for (const size_t count : {1, 7, 8, 9, 16, 63, 64}) evaluate(thetas_.front(), draw(count));
    return "";
  }

  std::string repeatable() {
    const Inputs inputs = draw(kPoints);
    const Numbers& theta = thetas_.front();
    const Numbers first = evaluate(theta, inputs);
    const auto require_same = [&](const Numbers& again, const char* when) {
      if (again == first) return;
      throw Finding(
          "repeatable",
          fmt::format("the same inputs gave other values {}, at {}", when, probe_.at(theta)),
          "Keep no hidden state, such as rand(), the time, or what an earlier call left "
          "behind. Take all randomness from the inputs, or set SCBD_MODEL_SEEDED and "
          "start a generator from each point's seed.");
    };
    require_same(evaluate(theta, inputs), "in a second call");
    evaluate(thetas_.back(), draw(kPoints));
    require_same(evaluate(theta, inputs), "after another batch");
    reporter_.alive();
    require_same(Probe(subject_.create(), subject_.rows).evaluate(theta, inputs),
                 "in a second model");
    return "";
  }

  std::string batch_size() {
    const Inputs inputs = draw(kPoints);
    const Numbers whole = evaluate(thetas_.back(), inputs);
    // A compiler's vector loop and its remainder may round differently, which does no harm.
    double slack = 0;
    for (const double value : whole) slack += 1e-10 * std::abs(value) / kPoints;

    std::vector<size_t> backwards(kPoints);
    std::iota(backwards.rbegin(), backwards.rend(), 0);
    for (const auto& places : {{0}, {40}, {74}, {9, 10, 11, 12, 13, 14, 15, 16, 17}, backwards}) {
      const Numbers part = evaluate(thetas_.back(), inputs.pick(places));
      for (size_t i = 0; i < part.size(); ++i) {
        const double before = whole[i / places.size() * kPoints + places[i % places.size()]];
        if (std::abs(part[i] - before) <= slack) continue;
        throw Finding(
            "batch size",
            fmt::format("a point gave {} in one batch and {} in another", before, part[i]),
            "A point's result must depend on theta and its own inputs alone. Input j of "
            "point i is inputs[j * stride + i], and `stride` may exceed `count`.");
      }
    }
    return "";
  }

  std::string threads() {
    struct Racer {
      Racer(const Loss& loss, size_t rows, Numbers at, Inputs points)
          : probe(loss, rows), theta(std::move(at)), inputs(std::move(points)) {}
      Probe probe;
      Numbers theta;
      Inputs inputs;
      Numbers expected;
    };
    std::deque<Racer> racers;
    for (size_t thread = 0; thread < kRacers; ++thread) {
      Racer& racer = racers.emplace_back(probe_.loss(), subject_.rows,
                                         thetas_[thread % thetas_.size()], draw(kPoints));
      racer.expected = evaluate(racer.theta, racer.inputs);
    }
    // Without the probe's guards, so that the threads spend their time inside the plugin.
    const auto agrees = [&](size_t thread) {
      Racer& racer = racers[thread];
      const size_t stride = racer.inputs.stride;
      AlignedDoubles output(subject_.rows * stride);
      bool same = racer.probe.session().evaluate(racer.theta, racer.inputs.batch(), output.data());
      for (size_t row = 0; row < subject_.rows; ++row) {
        const double* values = &output[row * stride];
        same = same && std::equal(values, values + kPoints, &racer.expected[row * kPoints]);
      }
      return same;
    };
    return race(reporter_, agrees,
                "Move scratch memory out of static variables and the model, into a workspace "
                "(`create_workspace`) or local variables. Or set SCBD_MODEL_SERIAL in `describe`.");
  }

  const Subject& subject_;
  Reporter& reporter_;
  Probe probe_;
  Random random_{Stream(4, Purpose::kCheck)};
  std::vector<Numbers> thetas_;
};

}  // namespace

void check_model(const Subject& subject, Reporter& reporter) {
  ModelChecks(subject, reporter).run();
}

}  // namespace scbd::check
