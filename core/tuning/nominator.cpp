#include "tuning/nominator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace scbd {

// The price of a weight times the autocorrelation time under its noise.
//
// The noise. log Z is -beta times the mean block, which has variance tau^2, plus the log of the
// Bessel factor, which is about -T / 2 for the estimate T of tau^2. With normal blocks T is tau^2
// times a chi-square over its K - 1 degrees of freedom, so this adds tau^4 / (2 (K - 1)). When only
// a share of the blocks is redrawn, the variance of a log ratio shrinks by that share (Tran, Kohn,
// Quiroz and Villani, 2016). For a log-normal Z, m = E Z^2 / (E Z)^2 is the exponential of the
// variance.
//
// The time. With a perfect proposal a chain at the weight z stays about z iterations, which gives a
// time that tends to 2 m - 1 (Pitt, Silva, Giordani and Kohn, 2012). With a slow proposal of time
// t, noise divides the acceptance rate by a factor that grows more slowly than m (Doucet, Pitt,
// Deligiannidis and Kohn, 2015). t sqrt(m) + 2 (m - 1) is our interpolation between the two. It
// only orders candidates.
double predicted_cost(const SelectionTask& task, const BlockNoise& measured, size_t block_count) {
  const auto count = static_cast<double>(block_count);
  const double redrawn = static_cast<double>(task.refresh.value_or(block_count)) / count;
  double moment = measured.noises.empty() ? 1 : 0;
  for (const double noise : measured.noises) {
    const double tau2 = noise / count;
    const double variance = tau2 + (task.target.corrected ? tau2 * tau2 / (2 * count - 2) : 0);
    moment +=
        std::exp(std::min(variance * redrawn, 50.0)) / static_cast<double>(measured.noises.size());
  }
  return count * measured.price *
         (task.pilot.iterations_per_draw * std::sqrt(moment) + 2 * (moment - 1));
}

std::string reason_for_losing(const ScreenReport& signs, const AuditReport& audit) {
  return signs.feasible ? fmt::format("lost the race, with an error near {:.2g}", audit.tv)
                        : "lost the race, with unstable signs";
}

}  // namespace scbd
