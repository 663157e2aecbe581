#include "likelihood/outlier_law.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "base/sorting.hpp"

namespace scbd {
namespace {

constexpr double kPaddingFloor = 1e300;  // So high that the padding adds nothing.
// Averaging over the parts lets intervals cover where outliers are in doubt, but blurs a clean
// table. At a twelfth of the parts' own odds, most of the gain stays, and nineteen clean tables in
// twenty move by under a quarter of an sd. Each further part pays too, or else a few plain outliers
// would let the others in.
constexpr double kFactorOfAnyPart = 1.0 / 3;
constexpr double kFactorOfEachPart = 1.0 / 4;
constexpr double kRowsOfAmpleTable = 100;

double entropy_of(std::vector<double> cells) {
  std::erase(cells, DensityRows::kGap);
  sort_values(cells);
  double entropy = 0;
  for (auto first = cells.begin(); first != cells.end();) {
    const auto last = std::upper_bound(first, cells.end(), *first);
    const double share = static_cast<double>(last - first) / static_cast<double>(cells.size());
    entropy -= share * std::log(share);
    first = last;
  }
  return entropy;
}

// The values with far more rows than their neighbours have, each with its gap to the nearest. A
// heap that rounding made has a wide one, as unchanged prices do, and so stands out little.
std::vector<std::pair<double, double>> find_heaps(const std::vector<double>& sorted) {
  constexpr size_t kNeighbours = 4;  // On each side.
  std::vector<double> values;
  std::vector<double> counts;
  for (const double value : sorted) {
    if (values.empty() || value != values.back()) {
      values.push_back(value);
      counts.push_back(0);
    }
    ++counts.back();
  }
  std::vector<std::pair<double, double>> heaps;
  for (size_t k = 0; k < values.size() && values.size() > 1; ++k) {
    const size_t first = k - std::min(k, kNeighbours);
    const size_t last = std::min(k + kNeighbours, values.size() - 1);
    double most = 0;
    double gap = HUGE_VAL;
    for (size_t m = first; m <= last; ++m) {
      if (m == k) continue;
      most = std::max(most, counts[m]);
      gap = std::min(gap, std::abs(values[m] - values[k]));
    }
    if (counts[k] >= 2 * most + 2) heaps.emplace_back(values[k], gap);
  }
  return heaps;
}

// The rows with a covariate far from its bulk, as a slip of the decimal point puts it.
std::set<size_t> rows_with_leverage(const DensityRows& rows, size_t covariate_count) {
  constexpr double kLeastSds = 3;
  std::set<size_t> places;
  for (size_t k = 0; k < covariate_count; ++k) {
    const std::span<const double> cells = rows.column(rows.output_count() + k);
    std::vector<double> sorted(cells.begin(), cells.end());
    sort_values(sorted);
    const double median = sorted_quantile(sorted, 0.5);
    const double sd = (sorted_quantile(sorted, 0.84) - sorted_quantile(sorted, 0.16)) / 2;
    for (size_t i = 0; i < cells.size() && sd > 0; ++i) {
      if (std::abs(cells[i] - median) > kLeastSds * sd) places.insert(i);
    }
  }
  return places;
}

}  // namespace

OutlierPart draw_outlier_part(double chance, Random& random) {
  if (random.uniform() >= chance) return {};
  return {true, {random.uniform(), random.uniform(), random.uniform()}};
}

bool OutlierPart::has_mass() const {
  return !present || std::ranges::all_of(units, [](double u) { return u > 0 && u < 1; });
}

std::optional<ProposedPart> propose_part(const OutlierPart& part, Random& random) {
  constexpr double kProposedChance = 0.5;
  const auto log_importance = [](const OutlierPart& one) {
    return std::log(one.present ? OutlierPart::kChance / kProposedChance
                                : (1 - OutlierPart::kChance) / (1 - kProposedChance));
  };
  OutlierPart next = part;
  if (random.uniform() < 0.5) {
    next = draw_outlier_part(kProposedChance, random);
  } else if (next.present) {
    for (size_t j = 0; j < next.units.size(); ++j) {
      next.units[j] += std::exp(-1 - (j == 1 ? 5 : 3) * random.uniform()) * random.normal();
    }
  }
  if (next == part || !next.has_mass()) return std::nullopt;
  return ProposedPart{next, log_importance(next) - log_importance(part)};
}

OutlierEvidence::OutlierEvidence(double draws_without, double draws, double prior_odds)
    : chance(1 - (draws_without + 0.5) / (draws + 1)) {
  constexpr double kStrongBayesFactor = 10;
  bayes_factor = chance / (1 - chance) / prior_odds;
  evident = bayes_factor > kStrongBayesFactor && chance > 0.5;
}

// Clean normal rows give a Bayes factor of about 1, and averaging would move a mean by up to a
// fifth of an sd. It sets in over a doubling of the evidence, or else the seed would decide on all
// of it.
double OutlierEvidence::kept_share() const {
  constexpr double kLeastChance = 0.08;
  constexpr double kLeastBayesFactor = 1.5;
  return std::clamp(std::min(chance / kLeastChance, bayes_factor / kLeastBayesFactor) - 1, 0.0,
                    1.0);
}

// In a short table, or one of few different values, such as yes and no, a part could stand in for
// much of what varies. One that is confined to the rows with leverage cannot.
double OutlierLaw::factor_of_part() const {
  constexpr double kAmpleValues = 10;  // Effective ones, beside the commonest.
  const double rows = std::min(static_cast<double>(row_count_) / kRowsOfAmpleTable, 1.0);
  const double values = std::min(std::expm1(entropy_) / kAmpleValues, 1.0);
  return std::pow(std::max(std::min(rows, values), 0.02), 2);
}

// Moved rows and narrow bumps seldom stand in for a clean table's tails, and the longer it is, the
// less they blur it. So where only they are present, their odds grow with the rows.
double OutlierLaw::factor_of_sharp_parts() const {
  return std::clamp(static_cast<double>(row_count_) / kRowsOfAmpleTable, 1.0, 8.0);
}

double OutlierLaw::prior_odds() const {
  constexpr double kOdds = kFactorOfEachPart * OutlierPart::kChance / (1 - OutlierPart::kChance);
  const double each = factor_of_part();
  const double uniform = uniform_at_leverage_.empty() ? each : (1 + each) / 2;
  const double any = (1 + kOdds * uniform) * std::pow(1 + kOdds * each, kOutlierKinds - 1) - 1;
  const double only_sharp = (1 + kOdds * each) * std::pow(1 + kOdds * each / 2, 2) - 1;
  return kFactorOfAnyPart * (any + (factor_of_sharp_parts() - 1) * only_sharp);
}

OutlierLaw::OutlierLaw(const DensityRows& rows, size_t covariate_count, const DensityRows& widths,
                       double log_floor_share)
    : row_count_(rows.count()),
      floor_share_(std::exp(log_floor_share)),
      log_floors_(rows.stride(), kPaddingFloor),
      uniform_(rows.stride()),
      bump_factor_(rows.stride()) {
  const AlignedDoubles zeros(rows.stride());
  LogDensities logs{zeros, zeros, zeros};
  for (size_t j = 0; j < rows.output_count(); ++j) add_column(rows, j, widths.column(j), logs);
  for (size_t i = 0; i < rows.count(); ++i) {
    const auto [least, most] = std::minmax(logs.uniform[i], logs.heavy[i]);
    log_floors_[i] = log_floor_share + most + std::log((1 + std::exp(least - most)) / 2);
  }
  write_ratios(logs.uniform.data(), log_floors_.data(), rows.stride(), uniform_.data());
  write_ratios(logs.bump_factor.data(), log_floors_.data(), rows.stride(), bump_factor_.data());
  const std::set<size_t> remote = rows_with_leverage(rows, covariate_count);
  uniform_at_leverage_.resize(remote.empty() ? 0 : rows.stride());
  for (const size_t i : remote) uniform_at_leverage_[i] = uniform_[i];
  share_with_leverage_ = static_cast<double>(remote.size()) / static_cast<double>(row_count_);
  if (columns_.empty()) return;
  std::vector<size_t> rising(rows.count());
  std::iota(rising.begin(), rising.end(), 0);
  std::ranges::stable_sort(rising, {}, [&](size_t i) { return columns_.front().values[i]; });
  for (NumberColumn& column : columns_) {
    Ratios centres;
    for (const size_t i : rising) centres.push_back(column.values[i]);
    column.centres = std::make_shared<const Ratios>(std::move(centres));
  }
}

OutlierLaw OutlierLaw::pick(std::span<const size_t> places) const {
  const size_t stride = DensityRows(places.size(), 0, 0).stride();
  const auto picked = [&]<class Values>(const Values& all, typename Values::value_type padding) {
    Values some(stride, padding);
    for (size_t i = 0; i < places.size(); ++i) some[i] = all[places[i]];
    return some;
  };
  OutlierLaw law(row_count_, floor_share_);
  for (const NumberColumn& column : columns_) {
    law.columns_.push_back({column.column, column.spread, column.step, picked(column.values, 0),
                            picked(column.is_number, 0), column.centres, column.heaps});
  }
  law.entropy_ = entropy_;
  law.share_with_leverage_ = share_with_leverage_;
  law.log_floors_ = picked(log_floors_, kPaddingFloor);
  law.uniform_ = picked(uniform_, 0);
  if (!uniform_at_leverage_.empty()) law.uniform_at_leverage_ = picked(uniform_at_leverage_, 0);
  law.bump_factor_ = picked(bump_factor_, 0);
  return law;
}

// Each special value, and the numbers together, get an equal chance. The heavy-tailed density of x
// is 1 / (2 (1 + |x|)^2), where x is in units of three spreads.
void OutlierLaw::add_column(const DensityRows& rows, size_t j, std::span<const double> widths,
                            LogDensities& logs) {
  const std::span<const double> cells = rows.column(j);
  NumberColumn column{j, 1, 0, Ratios(rows.stride()), Ratios(rows.stride())};
  std::set<std::pair<double, double>> special;  // By width and value.
  std::vector<double> numbers;
  for (size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == DensityRows::kGap) continue;
    if (widths[i] < 0)
      special.emplace(widths[i], widths[i] <= DensityRows::kTiedWidth ? 0 : cells[i]);
    if (widths[i] >= 0) numbers.push_back(cells[i]);
    column.step = std::max(column.step, widths[i]);
  }
  entropy_ += entropy_of({cells.begin(), cells.end()});
  const double log_chance =
      -std::log(static_cast<double>(special.size() + (numbers.empty() ? 0 : 1)));
  sort_values(numbers);
  const auto quantile = [&](double level) {
    return numbers.empty() ? 0
                           : numbers[static_cast<size_t>(
                                 std::lround(level * static_cast<double>(numbers.size() - 1)))];
  };
  const double median = quantile(0.5);
  // Numbers that are all alike have no spread, and then take their own size.
  for (const double width : {1.0, std::abs(median), quantile(1) - quantile(0) + column.step,
                             quantile(0.84) - quantile(0.16) + column.step}) {
    if (width > 0) column.spread = width / 2;
  }
  const auto in_spreads = [&](double cell) {
    return static_cast<float>(std::clamp((cell - median) / column.spread, -1e30, 1e30));
  };
  const double range = std::max(quantile(1) - quantile(0) + column.step, 2 * column.spread);
  for (size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == DensityRows::kGap) continue;
    for (AlignedDoubles* sum : {&logs.uniform, &logs.heavy, &logs.bump_factor})
      (*sum)[i] += log_chance;
    if (widths[i] < 0) continue;
    const double value = (cells[i] - median) / column.spread;
    const double log_unit = std::log((widths[i] > 0 ? widths[i] : 1) / column.spread);
    logs.uniform[i] += log_unit + std::log(column.spread / range);
    logs.heavy[i] += log_unit - std::log(6) - 2 * std::log1p(std::abs(value) / 3);
    logs.bump_factor[i] += log_unit;
    column.values[i] = in_spreads(cells[i]);
    column.is_number[i] = 1;
  }
  for (const auto& [value, gap] : find_heaps(numbers)) {
    column.heaps[in_spreads(value)] = static_cast<float>(
        std::clamp((column.step > 0 ? column.step : gap) / column.spread, 1e-6, 1.0));
  }
  if (!numbers.empty()) columns_.push_back(std::move(column));
}

double OutlierLaw::share(const OutlierPart& part) const {
  constexpr double kMostShare = 0.15;
  const double most_rows = std::max(1.0, kMostShare * static_cast<double>(row_count_));
  return part.present ? kMostShare * std::pow(most_rows, part.units[0] - 1) : 0;
}

double OutlierLaw::chance_at_leverage(const OutlierPart& uniform) const {
  return uniform.present && uniform.units[1] > 0.5 && share_with_leverage_ > 0 ? uniform.units[0]
                                                                               : 0;
}

double OutlierLaw::share(const OutlierParts& parts) const {
  const double chance = chance_at_leverage(parts[kUniformRows]);
  double total = chance * share_with_leverage_;
  for (size_t kind = chance > 0 ? kUniformRows + 1 : 0; kind < parts.size(); ++kind)
    total += share(parts[kind]);
  return total;
}

// Several large parts could stand in for the model's own tails, beside a narrower model.
//
// So could uniform rows, which gain by ending exactly where the data do. Their true range is s
// times the data's. With log s uniform from 0 to c, k rows on it have the mean of s^-k, or about
// 1 / (1 + c k), for a factor in each column. A larger c would miss more of the outliers that are
// really spread. A few rows cannot show that they are uniform, and are most often a heavy tail.
double OutlierLaw::log_weight(const OutlierParts& parts) const {
  constexpr double kMostTotalShare = 0.2;
  constexpr double kMostLogRange = 0.3;
  constexpr double kRowsThatShowUniformity = 10;
  const OutlierPart& uniform = parts[kUniformRows];
  const bool at_leverage = chance_at_leverage(uniform) > 0;
  if (share(parts) > kMostTotalShare) return -HUGE_VAL;
  double weight = kFactorOfAnyPart;
  for (const OutlierPart& part : parts) {
    if (!part.present) continue;
    weight *= kFactorOfEachPart * (&part == &uniform && at_leverage ? 1 : factor_of_part());
  }
  if (!uniform.present) {
    const auto is_wide = [](const OutlierPart& bump) {
      return bump.present && bump.units[2] > 0.5;
    };
    const bool sharp = !is_wide(parts[kFirstBump]) && !is_wide(parts[kSecondBump]);
    return std::log(weight * (sharp ? factor_of_sharp_parts() : 1));
  }
  const double rows = share(OutlierParts{uniform}) * static_cast<double>(row_count_);
  if (!at_leverage) weight *= std::min(1.0, rows / kRowsThatShowUniformity);
  return std::log(weight) - static_cast<double>(columns_.size()) * std::log1p(kMostLogRange * rows);
}

// A bump is centred on a row. Its least volume is the same for any number of columns, or else it
// would gain by covering that row alone.
void OutlierLaw::write_bump(const OutlierPart& part, Ratios& ratios) const {
  constexpr double kLeastVolume = 0.03;
  constexpr double kMostWidth = 6;
  const auto centre = static_cast<size_t>(part.units[1] * static_cast<double>(row_count_));
  ratios = bump_factor_;
  for (const NumberColumn& column : columns_) {
    const double least = std::pow(kLeastVolume, 1 / static_cast<double>(columns_.size()));
    const float place = (*column.centres)[centre];
    const auto heap = column.heaps.find(place);
    const double width =
        std::max(heap != column.heaps.end() ? heap->second / 2
                                            : least * std::pow(kMostWidth / least, part.units[2]),
                 column.step / column.spread / 2);
    multiply_by_logistic(column.values.data(), column.is_number.data(), place,
                         static_cast<float>(1 / width), ratios.size(), ratios.data());
  }
}

// One column moves, or all of them, by a Cauchy number of spreads.
void OutlierLaw::move_back(const OutlierPart& part, const DensityRows& rows,
                           std::span<const size_t> places, DensityRows& moved) const {
  if (moved.count() == 0) moved = rows;
  moved.mark_as_moved();
  const double spreads = 2 * std::tan(std::numbers::pi * (part.units[1] - 0.5));
  const auto chosen = static_cast<size_t>(part.units[2] * static_cast<double>(columns_.size() + 1));
  for (size_t k = 0; k < columns_.size(); ++k) {
    const NumberColumn& column = columns_[k];
    double shift = chosen == k || chosen == columns_.size() ? spreads * column.spread : 0;
    if (column.step > 0) shift = column.step * std::round(shift / column.step);
    const std::span<const double> cells = rows.column(column.column);
    const std::span<double> earlier = moved.column(column.column);
    for (size_t i = 0; i < cells.size(); ++i)
      earlier[i] = cells[i] - shift * column.is_number[places[i]];
  }
}

}  // namespace scbd
