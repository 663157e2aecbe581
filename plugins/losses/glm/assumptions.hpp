// What the regression settles for the user, and tells them.
#pragma once

#include <scbd/cpp/assumptions.hpp>

#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// The estimate of a Gaussian sd that was not given. Throws BadInput when the residuals give none.
double assume_sigma(const sdk::Context& context, const Rows& rows, double gamma,
                    const HeldValues& fixed, sdk::Assumptions& assumptions);

// Which level of each factor is coded 1, or is the baseline.
void report_coding(const Variables& variables, sdk::Assumptions& assumptions);

// What the weights were taken to mean, when the options do not say.
void report_weights(const sdk::Context& context, const Variables& variables, Family::Kind kind,
                    sdk::Assumptions& assumptions);

}  // namespace scbd::plugins
