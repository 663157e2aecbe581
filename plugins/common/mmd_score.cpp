#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "common/box_table.hpp"
#include "common/kernel_mean.hpp"
#include "common/score.hpp"

namespace scbd::plugins {
namespace {

// On the line, m is read from a table that is built once.
class MmdOnLine : public Score {
 public:
  MmdOnLine(Observations observed, PairKernel gaussian, double bandwidth)
      : Score(std::move(observed), std::move(gaussian)), bandwidth_(bandwidth) {
    tabulate();
    check_table();
  }

  void data_terms(const PointSet& points, double* values) const override {
    table_.evaluate(points.values, points.count, values);
    if (!covers_data_) {
      for (size_t i = 0; i < points.count; ++i) {
        if (std::isfinite(points.values[i]) && !is_tabulated(points.values[i])) {
          values[i] = direct_sum(points.values[i]);
        }
      }
    }
  }

  double self_sum(const PointSet& points, Workspace& workspace) const override {
    workspace.boxes.gather(points, table_.origin, bandwidth_);
    return workspace.boxes.self_sum();
  }

 private:
  // The table ends at most this many boxes from the median, which bounds it at 4 MB. Few data
  // can lie within reach of a point beyond that, so they are summed directly.
  static constexpr double kFarthestBox = 1 << 15;
  static constexpr double kTolerance = 1e-11;

  void tabulate() {
    table_.origin = data().quantile(0.5);
    table_.scale = kBoxesPerBandwidth / bandwidth_;
    // Where the table covers the data, its end boxes are out of their reach, and hold zero.
    const double lowest = std::rint(position(data().quantile(0))) - kGaussianReach - 1;
    const double highest = std::rint(position(data().quantile(1))) + kGaussianReach + 1;
    covers_data_ = lowest >= -kFarthestBox && highest <= kFarthestBox;
    table_.first = std::max(lowest, -kFarthestBox);
    const auto count = static_cast<size_t>(std::min(highest, kFarthestBox) - table_.first) + 1;

    GaussBoxes boxes;
    boxes.gather(data().points(), table_.origin, bandwidth_);
    table_.polynomials = boxes.polynomials(table_.first, count);
    for (BoxPolynomial& polynomial : table_.polynomials) {
      for (double& coefficient : polynomial.coefficients) {
        coefficient /= static_cast<double>(data().row_count());
      }
    }
  }

  // The error peaks on the edges of boxes that hold data.
  void check_table() const {
    constexpr size_t kProbes = 16;
    alignas(64) std::array<double, kProbes> x{};
    alignas(64) std::array<double, kProbes> found{};
    for (size_t i = 0; i < kProbes; ++i) {
      const double datum = data().quantile(static_cast<double>(i) / (kProbes - 1));
      x[i] = table_.origin + (std::rint(position(datum)) + 0.5) / table_.scale;
    }
    table_.evaluate(x.data(), kProbes, found.data());
    for (size_t i = 0; i < kProbes; ++i) {
      if (is_tabulated(x[i]) && !(std::abs(found[i] - direct_sum(x[i])) <= kTolerance)) {
        throw std::runtime_error("the table of the data's kernel mean failed its accuracy check");
      }
    }
  }

  [[nodiscard]] double position(double x) const { return (x - table_.origin) * table_.scale; }

  [[nodiscard]] bool is_tabulated(double x) const {
    return position(x) >= table_.first && position(x) <= table_.last();
  }

  [[nodiscard]] double direct_sum(double x) const {
    const double reach = kGaussianReach / table_.scale;
    return mean_kernel(&x, 1, data().between(x - reach, x + reach));
  }

  double bandwidth_;
  BoxTable table_;
  bool covers_data_ = true;
};

// In more dimensions, m is a sum over landmarks wherever a few of them stand in for all rows.
class MmdInSpace : public Score {
 public:
  MmdInSpace(Observations observed, PairKernel gaussian)
      : Score(std::move(observed), std::move(gaussian)),
        sum_(kernel(), cloud_of(data()), std::nullopt) {}

  void data_terms(const PointSet& points, double* values) const override {
    sum_.evaluate(points, values);
    for (size_t i = 0; i < points.count; ++i) {
      values[i] /= static_cast<double>(data().row_count());
    }
  }

 private:
  static PointCloud cloud_of(const Observations& observed) {
    const PointSet rows = observed.points();
    PointCloud cloud;
    cloud.resize(observed.dimension(), rows.count);
    for (size_t j = 0; j < observed.dimension(); ++j) {
      std::copy_n(rows.values + j * rows.stride, rows.count, cloud.axis(j));
    }
    std::copy_n(rows.weights, rows.count, cloud.weights());
    return cloud;
  }

  KernelMean sum_;
};

}  // namespace

PairKernel gaussian_kernel(size_t dimension, std::vector<double> bandwidths) {
  if (bandwidths.size() == 1) {
    bandwidths.assign(dimension, double{bandwidths.front()});
  }
  if (bandwidths.size() != dimension) {
    throw sdk::BadInput("option \"bandwidth\" has " + std::to_string(bandwidths.size()) +
                        " numbers; give one, or one for each column (" + std::to_string(dimension) +
                        ")");
  }
  PairKernel kernel{.shape = PairKernel::Shape::kGaussian, .dimension = dimension};
  for (const double bandwidth : bandwidths) {
    if (!(bandwidth >= 1e-150 && bandwidth <= 1e150)) {
      throw sdk::BadInput("the \"bandwidth\" must lie between 1e-150 and 1e150; rescale the data");
    }
    kernel.inverse_bandwidths.push_back(1 / bandwidth);
  }
  return kernel;
}

std::unique_ptr<const Score> mmd_score(Observations data, std::vector<double> bandwidths) {
  PairKernel kernel = gaussian_kernel(data.dimension(), bandwidths);
  if (data.dimension() == 1) {
    return std::make_unique<MmdOnLine>(std::move(data), std::move(kernel), bandwidths.front());
  }
  return std::make_unique<MmdInSpace>(std::move(data), std::move(kernel));
}

}  // namespace scbd::plugins
