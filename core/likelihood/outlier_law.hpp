// Where rows come from, if not from the model.
//
// A faint floor with heavy tails lies under all. Each of four parts may be present too: rows that
// are uniform over the data's range, the model's own rows moved by a constant, and two logistic
// bumps.
#pragma once

#include <array>

#include "base/random.hpp"
#include "likelihood/outlier_kernels.hpp"
#include "runtime/density.hpp"

namespace scbd {

struct OutlierPart {
  static constexpr double kChance = 0.2;  // Of being present, under the prior.

  bool present = false;
  // Uniform on the unit interval, under the prior. They set its share, its place, and a bump's
  // width or the columns that move.
  std::array<double, 3> units{};

  bool operator==(const OutlierPart&) const = default;
};

OutlierPart draw_outlier_part(double chance, Random& random);

enum OutlierKind : size_t { kUniformRows, kMovedRows, kFirstBump, kSecondBump, kOutlierKinds };
using OutlierParts = std::array<OutlierPart, kOutlierKinds>;

class OutlierLaw {
 public:
  // `widths` are those of ext/density.h. The rows must outlive it.
  OutlierLaw(const DensityRows& rows, const DensityRows& widths, double log_floor_share);

  // For each row, with the floor's share.
  [[nodiscard]] const AlignedDoubles& log_floors() const { return log_floors_; }

  // Log-uniform, from one row to 15%.
  [[nodiscard]] double share(const OutlierPart& part) const;
  [[nodiscard]] const Ratios& uniform() const { return uniform_; }
  void write_bump(const OutlierPart& part, Ratios& ratios) const;
  // The rows as they were before the part moved them.
  void move_back(const OutlierPart& part, DensityRows& moved) const;

 private:
  // A column that has numbers, in units of their spread about their median.
  struct NumberColumn {
    size_t column = 0;
    double spread = 1;
    double step = 0;
    Ratios values;
    Ratios is_number;
  };
  struct LogDensities {
    AlignedDoubles uniform;
    AlignedDoubles heavy;
    AlignedDoubles bump_factor;  // All of a bump but its logistic densities.
  };
  void add_column(size_t j, std::span<const double> widths, LogDensities& logs);

  const DensityRows* rows_;
  std::vector<NumberColumn> columns_;
  std::vector<size_t> rising_;  // The rows, in the order of the first of those columns.
  AlignedDoubles log_floors_;
  Ratios uniform_;
  Ratios bump_factor_;
};

}  // namespace scbd
