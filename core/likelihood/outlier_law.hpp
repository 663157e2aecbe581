// Where rows come from, if not from the model.
//
// A faint floor with heavy tails lies under all. Each of four parts may be present too: rows that
// are uniform over the data's range, the model's own rows moved by a constant, and two logistic
// bumps. The uniform rows may instead be some of those that have a covariate far out. A bump on a
// value that stands out by its repeats, such as 0 for missing, is that value alone.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <optional>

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

  [[nodiscard]] bool has_mass() const;
  bool operator==(const OutlierPart&) const = default;
};

OutlierPart draw_outlier_part(double chance, Random& random);

struct ProposedPart {
  OutlierPart part;
  double log_ratio = 0;  // All of Metropolis's ratio but the likelihood's.
};
// Draws it afresh, more often present than under its prior, or else nudges it. Nothing when that
// changes nothing, or leaves its prior.
std::optional<ProposedPart> propose_part(const OutlierPart& part, Random& random);

enum OutlierKind : size_t { kUniformRows, kMovedRows, kFirstBump, kSecondBump, kOutlierKinds };
using OutlierParts = std::array<OutlierPart, kOutlierKinds>;

// In one sweep. Only moved rows cost a density.
inline size_t moves_of_part(size_t kind) { return kind == kMovedRows ? 2 : 4; }

// For some part against none.
struct OutlierEvidence {
  OutlierEvidence() = default;
  // From how many of `draws` had none, and the prior odds of some part.
  OutlierEvidence(double draws_without, double draws, double prior_odds);

  double bayes_factor = 1;
  double chance = 0;  // Under the posterior.
  bool evident = false;
  double misfit_share = 0;  // Of the rows that the parts took, if that was too many to let them.

  // Of the parts' odds. At 0 the posterior is the plain likelihood's.
  [[nodiscard]] double kept_share() const;
};

class OutlierLaw {
 public:
  // `widths` are those of ext/density.h. The summaries of a series' past are no covariates.
  OutlierLaw(const DensityRows& rows, size_t covariate_count, const DensityRows& widths,
             double log_floor_share);

  // The same law, at some of its rows.
  [[nodiscard]] OutlierLaw pick(std::span<const size_t> places) const;

  // For each row, with the floor's share.
  [[nodiscard]] const AlignedDoubles& log_floors() const { return log_floors_; }

  [[nodiscard]] double floor_share() const { return floor_share_; }

  // Of all rows. A part's is log-uniform, from one row to 15%.
  [[nodiscard]] double share(const OutlierParts& parts) const;
  [[nodiscard]] double share(const OutlierPart& part) const;
  // The chance that a row with leverage is a uniform one, or 0 if the part is not confined to them.
  [[nodiscard]] double chance_at_leverage(const OutlierPart& uniform) const;
  // For one table: the log of what multiplies the prior density of some parts, and their odds then.
  [[nodiscard]] double log_weight(const OutlierParts& parts) const;
  [[nodiscard]] double prior_odds() const;
  [[nodiscard]] const Ratios& uniform() const { return uniform_; }
  [[nodiscard]] const Ratios& uniform_at_leverage() const { return uniform_at_leverage_; }
  void write_bump(const OutlierPart& part, Ratios& ratios) const;
  // `rows`, which are those at `places`, as they were before the part moved them.
  void move_back(const OutlierPart& part, const DensityRows& rows, std::span<const size_t> places,
                 DensityRows& moved) const;

 private:
  // A column that has numbers, in units of their spread about their median.
  struct NumberColumn {
    size_t column = 0;
    double spread = 1;
    double step = 0;
    Ratios values;
    Ratios is_number;
    // The values of the whole table, in the order of its first such column.
    std::shared_ptr<const Ratios> centres{};
    std::map<float, float> heaps{};  // The values that stand out, each with the data's resolution.
  };
  struct LogDensities {
    AlignedDoubles uniform;
    AlignedDoubles heavy;
    AlignedDoubles bump_factor;  // All of a bump but its logistic densities.
  };
  OutlierLaw(size_t row_count, double floor_share)
      : row_count_(row_count), floor_share_(floor_share) {}
  void add_column(const DensityRows& rows, size_t j, std::span<const double> widths,
                  LogDensities& logs);
  [[nodiscard]] double factor_of_part() const;
  [[nodiscard]] double factor_of_sharp_parts() const;

  size_t row_count_;  // Of the whole table.
  double floor_share_;
  double share_with_leverage_ = 0;
  double entropy_ = 0;  // Of the columns' observed frequencies, summed.
  std::vector<NumberColumn> columns_;
  AlignedDoubles log_floors_;
  Ratios uniform_;
  Ratios uniform_at_leverage_;  // 0 for the other rows, and empty where no row has any.
  Ratios bump_factor_;
};

}  // namespace scbd
