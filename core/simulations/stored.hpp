// The simulations that the user gives, as rounds of the bank.
#pragma once

#include "simulations/bank.hpp"

namespace scbd {

// One round for each table. It leaves out the rows whose theta has no mass under the prior, or
// whose covariates have a label that the data lack. Throws BadSetting.
Bank read_stored_simulations(const Problem& problem);

// How the data lie beyond these simulations, in words; or nothing.
std::string data_beyond_simulations(const Problem& problem, std::span<const BankedBatch> batches);

// Throws BadSetting when the simulator's rows differ from stored ones at the same theta.
void compare_with_simulator(const Problem& problem, const Bank& stored, Work& work);

// Cuts batches into series of this length, if that is what they hold.
void part_replicates(size_t length, BankRound& round);

}  // namespace scbd
