// The loss (theta - mean y)^2 / 2 by simulation, with every extension that a run compares. One of
// them may have a planted error. At beta = n the posterior is normal, with variance 1 / n.
#include <cmath>
#include <numeric>
#include <scbd/plugin.hpp>
#include <string>
#include <vector>

namespace {

class Planted {
 public:
  static constexpr const char* kName = "planted";
  static constexpr const char* kSummary = "For tests.";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
    "extension": {"type": "string", "default": "scores"},
    "shift": {"type": "number", "default": 0},
    "factor": {"type": "number", "default": 1}}})";

  explicit Planted(const scbd::sdk::Context& context)
      : y_(context.read_named({"y"}).front().values),
        mean_(std::reduce(y_.begin(), y_.end()) / static_cast<double>(y_.size())),
        extension_(context.string("extension")),
        shift_(context.number("shift") / std::sqrt(y_.size())),
        factor_(context.number("factor")) {}

  [[nodiscard]] bool offers(std::string_view id) const {
    return id == "scbd." + extension_ + "/1" || (extension_ == "features" && id == SCBD_EXT_ROWS);
  }
  [[nodiscard]] scbd::sdk::Description describe() const {
    return {.parameters = {{.name = "mu"}},
            .input_count = 2,
            .input_kind = SCBD_INPUT_NORMAL,
            .observation_count = y_.size(),
            .calls_per_point = 2};
  }
  void evaluate(const scbd_batch& batch, double* values) const {
    const double gap = batch.theta[0] - mean_;
    for (uint64_t i = 0; i < batch.count; ++i) {
      values[i] = prepared_ ? reference(batch.theta)
                            : (gap + batch.inputs[i]) * (gap + batch.inputs[batch.stride + i]) / 2;
    }
  }

  [[nodiscard]] double reference(const double* theta) const { return term(theta[0], mean_); }
  [[nodiscard]] Planted prepare(const double* /*centre*/) const {
    Planted prepared = *this;
    prepared.prepared_ = true;
    return prepared;
  }
  void row_scores(const double* theta, uint64_t /*seed*/, double* scores) const {
    for (size_t i = 0; i < y_.size(); ++i) scores[i] = term(theta[0], y_[i]);
  }
  void cross(const scbd_batch& batch, uint64_t size, const double* weights, double* out) const {
    for (uint64_t set = 0; set < batch.count / size; ++set) {
      double sum = 0;
      for (uint64_t i = set * size; i < (set + 1) * size; ++i) {
        sum += (weights != nullptr ? weights[i] : 1) * feature(batch.theta[0] + batch.inputs[i]);
      }
      out[set / 2] = (set % 2 == 0 ? 1 : out[set / 2]) * sum / static_cast<double>(size);
    }
  }

  struct Basis {
    [[nodiscard]] static size_t feature_count() { return 1; }
    [[nodiscard]] static double least_loss() { return 0; }
  };
  [[nodiscard]] scbd_rows_info describe_rows() const {
    static constexpr const char* kColumn = "y";
    return {0, 1, 1, 0, 1, y_.size(), y_.data(), nullptr, &kColumn, nullptr};
  }
  void simulate_rows(const scbd_batch& batch, uint64_t /*size*/, double* rows) const {
    for (uint64_t i = 0; i < batch.count; ++i) rows[i] = batch.theta[0] + batch.inputs[i];
  }
  [[nodiscard]] Basis feature_basis(const scbd_basis_request& /*request*/) const { return {}; }
  void summarise(const Basis& /*basis*/, const double* rows, uint64_t groups, uint64_t size,
                 double* features, double* remainders) const {
    for (uint64_t k = 0; k < groups; ++k) {
      const double* first = rows + 2 * size * k;
      features[k] = feature(std::reduce(first, first + 2 * size) / static_cast<double>(2 * size));
      remainders[k] = 0;
    }
  }

 private:
  [[nodiscard]] double term(double theta, double y) const {
    return factor_ * std::pow(theta - y - shift_, 2) / 2;
  }
  [[nodiscard]] double feature(double row) const {
    return std::sqrt(factor_ / 2) * (row - mean_ - shift_);
  }

  std::vector<double> y_;
  double mean_;
  std::string extension_;
  double shift_;
  double factor_;
  bool prepared_ = false;
};

}  // namespace

SCBD_PLUGIN("planted", "1.0", Planted)
