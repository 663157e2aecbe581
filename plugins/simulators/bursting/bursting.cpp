// The telegraph model: a gene switches on and off, and is transcribed while it is on. At
// stationarity its count of transcripts is Poisson, with a mean of `rate` times a Beta(on, off)
// variable (Peccoud and Ycart 1995).
#include <algorithm>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <scbd/plugin.hpp>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

// A generator for Boost.Random that costs nothing to seed.
struct PointStream {
  using result_type = uint64_t;
  static constexpr uint64_t min() { return 0; }
  static constexpr uint64_t max() { return UINT64_MAX; }
  uint64_t operator()() { return derived_seed(seed, drawn++); }

  uint64_t seed;
  uint64_t drawn = 0;
};

// A Gamma(a) variable is a Gamma(a + 1) one times U^(1 / a). In logarithms, that does not underflow
// for a gene that hardly ever switches.
double log_gamma_draw(double shape, PointStream& stream) {
  const double a = std::clamp(shape, 1e-100, 1e12);
  const double u = (static_cast<double>(stream() >> 12) + 0.5) * 0x1p-52;
  return std::log(boost::random::gamma_distribution<double>(a + 1)(stream)) + std::log(u) / a;
}

struct Bursting {
  static constexpr const char* kName = "bursting";
  static constexpr const char* kSummary =
      "A cell's count of transcripts under transcriptional bursting: the Poisson-beta law.";

  explicit Bursting(const sdk::Context& /*context*/) {}

  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"on", 0}, {"off", 0}, {"rate", 0}},
            .input_count = 0,
            .flags = SCBD_MODEL_SEEDED};
  }

  static void simulate(const scbd_batch& batch, double* outputs) {
    constexpr double kLargestMean = 1e15;  // Beyond, a count is its mean to 7 digits.
    for (size_t i = 0; i < batch.count; ++i) {
      PointStream stream{batch.seeds[i]};
      const double log_on = log_gamma_draw(batch.theta[0], stream);
      const double log_off = log_gamma_draw(batch.theta[1], stream);
      const double mean = batch.theta[2] / (1 + std::exp(log_off - log_on));
      outputs[i] =
          mean > 0 && mean < kLargestMean
              ? static_cast<double>(boost::random::poisson_distribution<int64_t>(mean)(stream))
              : mean;
    }
  }
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("bursting", SCBD_VERSION, scbd::plugins::Bursting)
