// The variance of a sum over rows that may depend on each other, and a test for a series.
#pragma once

#include <span>

#include "base/matrix.hpp"
#include "problem/data_rows.hpp"

namespace scbd {

// Terms whose products, summed, estimate the covariance of the sum of `centred` rows: the rows
// themselves, their sums by cluster, or scaled sums over moving windows. The last give Newey and
// West's weights 1 - lag / (lags + 1), as two rows share that part of a row's lags + 1 windows.
Matrix independent_terms(Matrix centred, const RowDependence& dependence);

// How many independent units of equal size the rows are worth.
double independent_units(size_t row_count, const RowDependence& dependence);

// The degrees of freedom of such an estimate, were its terms normal.
double usual_freedom(size_t row_count, const RowDependence& dependence);

// What such an estimate is multiplied by, for the mean that was removed and for its own noise.
// The second factor is the variance of Student's t.
double small_sample_factor(size_t row_count, const RowDependence& dependence);

// Andrews's (1991) number of lags for these weights, were the most persistent column an AR(1).
size_t advised_lags(const Matrix& centred);

// `dependence`, with a number of lags where that was left open.
RowDependence with_lags_for(RowDependence dependence, const Matrix& centred);

// Enough to see the least autocorrelation that matters.
inline constexpr size_t kRowsTestedAsSeries = 20'000;

// The largest rank correlation of neighbouring rows that the columns clearly show, or 0. Order
// that comes from sorting the table does not count.
double clear_autocorrelation(Matrix rows);

// Likewise, but also of the cells' sizes, as in a volatility, and of either sign. A likelihood
// takes the rows to be independent in every way.
double any_autocorrelation(const Matrix& residuals);

}  // namespace scbd
