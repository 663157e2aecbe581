// An exact likelihood. From each row's log density the host makes the posterior, allows for
// outliers, and fits groups.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <scbd/plugin.hpp>
#include <vector>

namespace {

// EDIT: the log density of one row, with all its constants.
double log_density(const double* theta, double y) {
  const double z = (y - theta[0]) / theta[1];
  return -(z * z + std::log(2 * std::numbers::pi)) / 2 - std::log(theta[1]);
}

class Likelihood {
 public:
  static constexpr const char* kName = "@NAME@";
  static constexpr const char* kSummary = "The likelihood of a normal model.";

  // EDIT: the columns.
  explicit Likelihood(const scbd::sdk::Context& context)
      : data_(context.read_named({kColumn}).front().values), column_(data_.data()) {}

  // EDIT: the parameters with their bounds.
  [[nodiscard]] scbd::sdk::Description describe() const {
    return {.parameters = {{.name = "mu"}, {.name = "sigma", .lower = 0}},
            .input_count = 0,
            .observation_count = data_.size()};
  }

  [[nodiscard]] scbd_density_info describe_density() const {
    return {.size = sizeof(scbd_density_info),
            .flags = SCBD_DENSITY_OUTLIERS,
            .output_count = 1,
            .covariate_count = 0,
            .columns = &column_,
            .names = &kColumn};
  }

  // The host also asks about rows that are not in the table. Many threads call this at once.
  static void log_densities(const void* /*fit*/, const double* theta, const scbd_density_rows& rows,
                            double* values) {
    for (uint64_t i = 0; i < rows.count; ++i) values[i] = log_density(theta, rows.cells[i]);
  }

  // EDIT: for the check of fit, the chance of a lower value and of one that is no higher.
  static void cell_ranks(const void* /*fit*/, const double* theta, const scbd_density_rows& rows,
                         double* below, double* through) {
    for (uint64_t i = 0; i < rows.count; ++i) {
      below[i] = through[i] =
          std::erfc((theta[0] - rows.cells[i]) / theta[1] / std::numbers::sqrt2) / 2;
    }
  }

  // The same loss: minus the mean log density.
  void evaluate(const scbd_batch& batch, double* values) const {
    double sum = 0;
    for (const double y : data_) sum -= log_density(batch.theta, y);
    if (sum == INFINITY) throw scbd::sdk::Impossible();  // A row has no density here.
    std::fill_n(values, batch.count, sum / static_cast<double>(data_.size()));
  }

 private:
  static constexpr const char* kColumn = "y";
  std::vector<double> data_;
  const double* column_;
};

}  // namespace

SCBD_PLUGIN("@NAME@", "0.1", Likelihood)
