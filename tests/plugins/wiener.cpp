// The exact likelihood of the bundled drift-diffusion simulator, as an oracle.
#include <cmath>
#include <numbers>
#include <scbd/plugin.hpp>

namespace {

// Of the first passage from 0 through +1, without drift: by images while it is short, and by
// eigenfunctions after that (Navarro and Fuss 2009).
double log_passage_density(double time) {
  constexpr double kPi = std::numbers::pi;
  if (time < 1) {
    const double image = std::exp(-4 / time);
    return std::log((1 - 3 * image + 5 * std::pow(image, 3)) / std::sqrt(2 * kPi * time) / time) -
           0.5 / time;
  }
  return std::log(kPi / 4 * (1 - 3 * std::exp(-kPi * kPi * time))) - kPi * kPi * time / 8;
}

class Wiener {
 public:
  static constexpr const char* kName = "wiener";
  static constexpr const char* kSummary = "A diffusion whose drift is linear in the covariates.";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
      "columns": {"type": "array", "items": {"type": "string"}, "default": ["response", "rt"]},
      "covariates": {"type": "array", "items": {"type": "string"}},
      "outliers": {"type": "boolean", "default": true}}})";

  explicit Wiener(const scbd::sdk::Context& context)
      : table_(context.read_named(context.strings("columns"))),
        outliers_(context.number("outliers") != 0) {
    for (const std::string& name : context.strings("covariates")) {
      table_.push_back(context.read_named({name}).front());
    }
    for (const scbd::sdk::Column& column : table_) {
      columns_.push_back(column.values.data());
      names_.push_back(column.name.c_str());
    }
  }

  [[nodiscard]] scbd::sdk::Description describe() const {
    scbd::sdk::Description description{.parameters = {{"bound", 0}, {"delay", 0}, {"drift"}},
                                       .observation_count = row_count()};
    for (size_t j = 2; j < table_.size(); ++j) {
      description.parameters.push_back({"drift_" + table_[j].name});
    }
    return description;
  }
  [[nodiscard]] double own_beta() const { return static_cast<double>(row_count()); }

  void evaluate(const scbd_batch& batch, double* values) const {
    for (size_t i = 0; i < batch.count; ++i) {
      const auto row = static_cast<size_t>(batch.inputs[i] * static_cast<double>(row_count()));
      values[i] = -log_density(batch.theta, [&](size_t j) { return columns_[j][row]; });
    }
  }

  [[nodiscard]] scbd_density_info describe_density() const {
    return {.flags = outliers_ ? SCBD_DENSITY_OUTLIERS : 0,
            .output_count = 2,
            .covariate_count = static_cast<uint32_t>(table_.size() - 2),
            .columns = columns_.data(),
            .names = names_.data()};
  }
  void log_densities(const void* /*fit*/, const double* theta, const scbd_density_rows& rows,
                     double* values) const {
    for (size_t i = 0; i < rows.count; ++i) {
      values[i] = log_density(theta, [&](size_t j) { return rows.cells[j * rows.stride + i]; });
    }
  }
  static void cell_widths(const void* /*fit*/, const scbd_density_rows& rows, double* widths) {
    std::fill_n(widths, rows.count, -1);
  }

 private:
  [[nodiscard]] size_t row_count() const { return table_.front().values.size(); }

  template <class Cell>
  double log_density(const double* theta, const Cell& cell) const {
    const double bound = theta[0];
    const double time = std::max(cell(1) - theta[1], 1e-3 * bound * bound);
    double drift = theta[2];
    for (size_t j = 2; j < table_.size(); ++j) drift += theta[1 + j] * cell(j);
    return log_passage_density(time / (bound * bound)) - 2 * std::log(bound) +
           (2 * cell(0) - 1) * drift * bound - drift * drift * time / 2;
  }

  std::vector<scbd::sdk::Column> table_;
  bool outliers_;
  std::vector<const double*> columns_;
  std::vector<const char*> names_;
};

}  // namespace

SCBD_PLUGIN("wiener", "1.0", Wiener)
