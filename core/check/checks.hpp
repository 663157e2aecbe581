// What the host relies on in each kind of plugin. Each throws a Finding at the first fault.
#pragma once

#include "check/probe.hpp"
#include "check/reporter.hpp"
#include "check/subject.hpp"
#include "runtime/rule.hpp"

namespace scbd::check {

// A loss or a simulator.
void check_model(const Subject& subject, Reporter& reporter);

// A loss's reference, cross pairs and prepared model must all have the mean of its `evaluate`.
void check_means(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter);

void check_rule(const Rule& rule, Reporter& reporter);

}  // namespace scbd::check
