#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include "analysis/draws.hpp"
#include "base/finding.hpp"
#include "base/table.hpp"
#include "likelihood/rank_test.hpp"
#include "likelihood/reports.hpp"
#include "sampler/adaptation.hpp"
#include "selection/reports.hpp"
#include "surrogate/figures.hpp"

namespace scbd {

// What a comparator settled before warm-up: named arrays, whose meaning only it knows.
using Tuning = std::map<std::string, Vector>;

// What a method that uses a density found beside its draws. A resumed run finds it again.
struct LikelihoodFindings {
  std::optional<OutlierReport> outliers;
  std::function<Vector(const Vector& theta)> row_scores;  // Empty where theta is impossible.
  double acceptance = 1;
  std::map<std::string, double> details;
  std::vector<Warning> warnings;
  std::optional<LooReport> loo;
  std::optional<GroupsReport> groups;
  bool checks_by_ranks = false;  // The usual check of fit cannot serve, and the next two do.
  std::optional<RankTest> rank_test;
  Vector residuals;  // Row after row.
  std::map<std::string, std::shared_ptr<const RowTable>> tables;
};

// All that a method has settled. Checkpoints hold it (store/run_state.cpp), and a method uses the
// fields that it needs.
struct MethodState {
  Draws draws;

  // For the methods with blocks.
  std::optional<Selection> selection;
  // A choice that failed, or that stopped after the screen. It is reported, and never stored.
  std::optional<Selection> provisional_selection;
  size_t attempt = 0;                         // How many times sampling has restarted.
  std::optional<std::string> restart_reason;  // Set while a restart is due.
  bool out_of_candidates = false;
  size_t draws_at_last_audit = 0;  // In all chains, when they last brought a new audit.

  size_t set_size = 0;  // Of the groups in blocks of all pairs; 0 for other blocks.

  std::optional<Tuning> tuning;
  std::optional<SurrogateFigures> surrogate_figures;
  std::optional<LikelihoodFindings> likelihood;

  // For the methods with chains.
  std::optional<Ensemble> ensemble;  // After warm-up.
  size_t refits = 0;       // How many times kept draws have become warm-up for a better proposal.
  size_t next_review = 0;  // Draws a chain.
  bool proposal_checked = false;  // The ensemble's proposal, by the method's own check.
  bool delivered = false;  // Sampling has ended once, so the user may have relied on these draws.
  std::optional<std::string> replaced_draws;  // Why a restart dropped delivered draws, if one did.
};

}  // namespace scbd
