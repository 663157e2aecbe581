// Groups that share a population or common parameters are sampled together.
#include <algorithm>
#include <cmath>

#include "likelihood/hierarchy_error.hpp"
#include "likelihood/hierarchy_sampler.hpp"
#include "methods/density_posterior.hpp"

namespace scbd {
namespace {

class JointGroups final : public DensityPosterior {
 public:
  explicit JointGroups(const DensityTask& task)
      : task_(task),
        problem_(task.run.problem),
        model_(task.fitted),
        sampler_(model_, task.stream(), task.run.work),
        length_(task.chain_length(task.rounds.learns() ? 1 : 2)) {
    if (task.rounds.learns()) check = task.rounds.check(task.fitted, sampler_.design());
    sampler_.settle(check ? &*check : nullptr);
    chains_ = sampler_.draw(length_, problem_.settings.sampler.thin);
    if (!check) return;
    const std::vector<HierarchyState> draws = all_draws();
    errors_ = hierarchy_errors(model_, *check, draws, task.run.work.executor());
    // Among many groups' errors, the largest is mostly chance.
    const auto first_score = errors_.begin() + std::ssize(draws.front().population);
    Vector scores(first_score, errors_.end());
    std::ranges::sort(scores);
    error = *std::max_element(errors_.begin(), first_score);
    if (!scores.empty()) error = std::max(error, scores[scores.size() * 9 / 10]);
    for (size_t g = 0; g < problem_.groups.count() && !leaves_simulations; ++g) {
      leaves_simulations = task.fitted.is_left_by(positions_of(g, draws));
    }
  }

  Vector finish(LikelihoodFindings& findings) override {
    sample_until_precise();
    std::vector<HierarchyState> draws = all_draws();
    widen_by(errors_, draws);
    store(draws);
    findings.acceptance = sampler_.acceptance();
    if (problem_.groups.pooled()) findings.tables["new_group"] = new_groups(draws);

    RowSummary summary(task_.fitted, draws.size());
    std::vector<RowFindings> rows(problem_.groups.count());
    std::vector<uint8_t> leaves(rows.size());
    task_.run.work.executor().for_each(rows.size(), [&](size_t g) {
      const Positions positions = positions_of(g, draws);
      std::vector<RowDraw> own;
      for (const HierarchyState& draw : draws) {
        own.push_back({problem_.space.theta_at(positions[own.size()]), draw.parts});
      }
      leaves[g] = task_.fitted.is_left_by(positions) ? 1 : 0;
      rows[g] = examine_rows(model_.likelihood(g), own, summary.kept_draws(),
                             task_.stream().child(4).child(g), nullptr);
    });
    for (size_t g = 0; g < rows.size(); ++g) {
      findings.groups->members.push_back(summary.add(g, std::move(rows[g])));
      findings.groups->members.back().leaves_simulations = leaves[g] != 0;
    }
    summary.finish(sampler_.evidence(), findings);

    const std::vector<size_t> places = model_.coordinates_of_values();
    Vector mean_errors(places.size());
    for (size_t j = 0; j < places.size() && check; ++j) {
      const double own = errors_[places[j]];
      mean_errors[j] = precision(task_.run.state.draws, j).sd * own / std::hypot(1.0, own);
    }
    return mean_errors;
  }

 private:
  [[nodiscard]] std::vector<HierarchyState> all_draws() const {
    std::vector<HierarchyState> draws;
    for (const auto& chain : chains_) draws.insert(draws.end(), chain.begin(), chain.end());
    return draws;
  }

  [[nodiscard]] Positions positions_of(size_t group,
                                       const std::vector<HierarchyState>& draws) const {
    Positions positions;
    for (const HierarchyState& draw : draws) {
      positions.push_back(model_.position(draw.scores[group], draw.population));
    }
    return positions;
  }

  // The parameters of one unseen group for each draw, where the simulator can run.
  [[nodiscard]] std::shared_ptr<const RowTable> new_groups(
      const std::vector<HierarchyState>& draws) const {
    constexpr size_t kMostTries = 100;
    const auto table = std::make_shared<RowTable>();
    for (const std::string& name : problem_.space.names()) table->add_column(name);
    Random random(task_.stream().child(5));
    Vector scores(model_.varying_count());
    for (const HierarchyState& draw : draws) {
      Vector position;
      for (size_t tries = 0; tries < kMostTries; ++tries) {
        for (size_t k = 0; k < scores.size(); ++k) {
          scores[k] =
              model_.mu(draw.population, k) + model_.tau(draw.population, k) * random.normal();
        }
        position = model_.position(scores, draw.population);
        if (!task_.fitted.border.excludes(position)) break;
      }
      const Vector state = problem_.space.state(position);
      table->values.insert(table->values.end(), state.begin(), state.end());
    }
    return table;
  }

  void store(const std::vector<HierarchyState>& draws) {
    std::vector<ChainDraws>& chains = task_.run.state.draws.chains;
    chains.assign(chains_.size(), {});
    for (size_t i = 0; i < draws.size(); ++i) {
      ChainDraws& chain = chains[i / length_];
      const Vector values = model_.values(draws[i]);
      chain.values.insert(chain.values.end(), values.begin(), values.end());
      chain.log_density.push_back(draws[i].log_density);
      chain.signs.push_back(1);
    }
  }

  // The chains double in length, and are thinned to the same number of draws. Under a learned
  // density a tenth of the target is enough, since its own error is then the larger.
  void sample_until_precise() {
    constexpr size_t kMostDoublings = 4;
    const SamplerSettings& settings = problem_.settings.sampler;
    const double target = std::min(settings.target_ess / (check ? 10 : 1),
                                   static_cast<double>(length_ * settings.chains) / 2);
    for (size_t k = 0; k < kMostDoublings && !settings.draws; ++k) {
      store(all_draws());
      double ess = HUGE_VAL;
      for (size_t j = 0; j < problem_.groups.population_count(); ++j) {
        ess = std::fmin(ess, precision(task_.run.state.draws, j).ess);
      }
      if (ess >= target) return;
      auto more = sampler_.draw(length_ - length_ / 2, settings.thin << (k + 1));
      for (size_t c = 0; c < chains_.size(); ++c) {
        for (size_t i = 0; i < length_ / 2; ++i) chains_[c][i] = std::move(chains_[c][2 * i + 1]);
        std::ranges::move(more[c], chains_[c].begin() + std::ptrdiff_t(length_ / 2));
      }
    }
  }

  DensityTask task_;
  const Problem& problem_;
  Hierarchy model_;
  HierarchySampler sampler_;
  size_t length_;
  std::vector<std::vector<HierarchyState>> chains_;
  Vector errors_;
};

}  // namespace

std::unique_ptr<DensityPosterior> posterior_of_joint_groups(const DensityTask& task) {
  return std::make_unique<JointGroups>(task);
}

}  // namespace scbd
