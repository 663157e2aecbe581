// The upper tail of the chi-squared law, whose degrees of freedom need not be whole.
#pragma once

namespace scbd {

double chi_squared_tail(double statistic, double freedom);
double chi_squared_exceeded_with(double probability, double freedom);

}  // namespace scbd
