// What the host relies on in each kind of plugin. Each throws a Finding at the first fault.
#pragma once

#include "check/probe.hpp"
#include "check/reporter.hpp"
#include "check/subject.hpp"
#include "runtime/rule.hpp"

namespace scbd::check {

// A loss or a simulator.
void check_model(const Subject& subject, Reporter& reporter);

// A loss's reference, cross pairs, prepared model and features must all have the mean of its
// `evaluate`, and so must its scores, up to a constant.
void check_means(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter);

// Calls each of its other extensions, and says what could not be checked.
void check_other_extensions(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter);

// An exact likelihood's rows must have a total mass of 1, on any thread.
void check_density(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter);

// A loss that learns has no values of its own. Its fits must repeat, and tell thetas apart.
void check_learner(const Loss& loss, const std::vector<Numbers>& thetas, Reporter& reporter);

void check_rule(const Rule& rule, Reporter& reporter);

}  // namespace scbd::check
