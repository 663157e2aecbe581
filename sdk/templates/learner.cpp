// A likelihood that is learned from simulations. The host calls the simulator, chooses where, tests
// the fit on fresh rows and states its error. This learner takes one column to be normal, with a
// mean and an sd that are linear in theta.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <scbd/plugin.hpp>
#include <vector>

namespace {

// EDIT: what is learned, and how.
class Fit {
 public:
  Fit(const scbd_simulations& simulations, size_t parameter_count)
      : size_(parameter_count + 1), simulations_(&simulations) {}

  // Parts may be advanced on different threads, each for a fraction of a second at a time.
  static size_t part_count() { return 1; }
  bool advance(size_t /*part*/) {
    mean_ = least_squares([](const double* /*theta*/, double y) { return y; });
    sd_ = least_squares([&](const double* theta, double y) {
      return std::sqrt(std::numbers::pi / 2) * std::abs(y - line(mean_, theta));
    });
    return true;
  }

  [[nodiscard]] double log_density(const double* theta, double y) const {
    const double sd = std::max(line(sd_, theta), 1e-9);
    const double z = (y - line(mean_, theta)) / sd;
    return -(z * z + std::log(2 * std::numbers::pi)) / 2 - std::log(sd);
  }
  [[nodiscard]] double chance_below(const double* theta, double y) const {
    return std::erfc((line(mean_, theta) - y) / std::max(line(sd_, theta), 1e-9) /
                     std::numbers::sqrt2) /
           2;
  }

 private:
  [[nodiscard]] double term(const double* theta, size_t j) const {
    return j + 1 < size_ ? theta[j] : 1;
  }
  [[nodiscard]] double line(const std::vector<double>& slopes, const double* theta) const {
    double sum = 0;
    for (size_t j = 0; j < size_; ++j) sum += slopes[j] * term(theta, j);
    return sum;
  }

  // On this fit's own batches, by Gauss-Jordan elimination of the normal equations.
  template <class Target>
  [[nodiscard]] std::vector<double> least_squares(const Target& target) const {
    const scbd_simulations& bank = *simulations_;
    std::vector sums(size_, std::vector<double>(size_ + 1));
    for (uint64_t b = bank.fit_index; b < bank.batch_count; b += bank.fit_count) {
      const double* theta = bank.thetas + b * (size_ - 1);
      for (uint64_t i = b > 0 ? bank.batch_ends[b - 1] : 0; i < bank.batch_ends[b]; ++i) {
        const double y = target(theta, bank.rows->cells[i]);
        for (size_t j = 0; j < size_ && std::isfinite(y); ++j) {
          for (size_t k = 0; k < size_; ++k) sums[j][k] += term(theta, j) * term(theta, k);
          sums[j][size_] += term(theta, j) * y;
        }
      }
    }
    for (size_t j = 0; j < size_; ++j) sums[j][j] = (1 + 1e-9) * sums[j][j] + 1e-100;
    for (size_t j = 0; j < size_; ++j) {
      for (size_t other = 0; other < size_; ++other) {
        const double factor = other == j ? 0 : sums[other][j] / sums[j][j];
        for (size_t k = 0; k <= size_; ++k) sums[other][k] -= factor * sums[j][k];
      }
    }
    std::vector<double> slopes(size_);
    for (size_t j = 0; j < size_; ++j) slopes[j] = sums[j][size_] / sums[j][j];
    return slopes;
  }

  size_t size_;
  const scbd_simulations* simulations_;  // Valid until the fit is done.
  std::vector<double> mean_;
  std::vector<double> sd_;
};

class Learner {
 public:
  static constexpr const char* kName = "@NAME@";
  static constexpr const char* kSummary = "A normal law that is learned from any simulator.";

  explicit Learner(const scbd::sdk::Context& context)
      : table_(context.simulated_columns()),
        simulator_(table_.simulator.describe()),
        column_(table_.outputs.front().values.data()),
        name_(table_.outputs.front().name.c_str()) {
    if (table_.outputs.size() > 1) throw scbd::sdk::BadInput("it learns the law of one column");
  }

  [[nodiscard]] scbd::sdk::Description describe() const {
    scbd::sdk::Description description = simulator_;
    description.observation_count = table_.outputs.front().values.size();
    return description;
  }

  [[nodiscard]] scbd_density_info describe_density() const {
    return {.size = sizeof(scbd_density_info),
            .flags = SCBD_DENSITY_OUTLIERS,
            .output_count = 1,
            .covariate_count = 0,
            .columns = &column_,
            .names = &name_};
  }

  [[nodiscard]] Fit begin_fit(const scbd_simulations& simulations) const {
    return {simulations, simulator_.parameters.size()};
  }

  static void log_densities(const void* fit, const double* theta, const scbd_density_rows& rows,
                            double* values) {
    for (uint64_t i = 0; i < rows.count; ++i) {
      values[i] = static_cast<const Fit*>(fit)->log_density(theta, rows.cells[i]);
    }
  }

  // For the check of fit.
  static void cell_ranks(const void* fit, const double* theta, const scbd_density_rows& rows,
                         double* below, double* through) {
    for (uint64_t i = 0; i < rows.count; ++i) {
      below[i] = through[i] = static_cast<const Fit*>(fit)->chance_below(theta, rows.cells[i]);
    }
  }

  static void evaluate(const scbd_batch& /*batch*/, double* /*values*/) {
    throw scbd::sdk::BadInput("it has values only once a run has learned them");
  }

 private:
  scbd::sdk::SimulatedColumns table_;
  scbd::sdk::Description simulator_;
  const double* column_;
  const char* name_;
};

}  // namespace

SCBD_PLUGIN("@NAME@", "0.1", Learner)
