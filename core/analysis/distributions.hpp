// Tails of the laws that tests and limits refer to.
#pragma once

namespace scbd {

double chi_squared_tail(double statistic, double freedom);
double chi_squared_exceeded_with(double probability, double freedom);

// For a probability below one half.
double student_t_exceeded_with(double probability, double freedom);

}  // namespace scbd
