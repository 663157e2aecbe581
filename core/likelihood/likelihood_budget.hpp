// The calls that a learned likelihood wants, and the least with which it can answer.
#pragma once

#include "problem/problem.hpp"

namespace scbd {

// The calls that a run makes when it has no budget, unless its error is then still large.
double default_likelihood_calls(const Problem& problem);

// Throws BadSetting for priors or a budget with which no answer can be had.
void require_enough_for_likelihood(const Problem& problem);

// The most rows that bear on any one parameter.
double rows_behind_a_parameter(const Problem& problem);

// Of the least batch: a series has all the rows of its group.
double least_batch_calls(const Problem& problem);

double least_likelihood_calls(const Problem& problem);
// Beyond this a run goes only if its budget says so.
double most_unbudgeted_calls(const Problem& problem);

}  // namespace scbd
