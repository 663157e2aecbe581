// Poisson probabilities f(k; mu), as the density-power score needs them.
#pragma once

#include <functional>

namespace scbd::plugins {

// log f(k; k). Then log f(k; mu) = peak - k (e^d - 1 - d) with d = log(mu / k), which does not
// cancel at large counts as k log mu - mu - log k! does.
double poisson_log_peak(double k);

// The sum over k of f(k; mu)^(1 + gamma), as a function of log mu. Its error is about 1e-13.
std::function<double(double)> poisson_power_sum(double gamma);

}  // namespace scbd::plugins
