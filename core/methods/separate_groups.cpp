// Each group is a table of its own, under the one density and its one correction.
#include <algorithm>
#include <cmath>

#include "base/packing.hpp"
#include "base/sorting.hpp"
#include "methods/density_posterior.hpp"

namespace scbd {
namespace {

struct SeparateFit {
  std::string failure;  // If there is one, the rest is empty.
  Vector states;        // Draw after draw.
  Vector mean_errors;
  double largest_error = 0;
  bool leaves_simulations = false;
  bool has_outliers = false;
  double bayes_factor = 1;
  RowFindings rows;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.failure, self.states, self.mean_errors, self.largest_error, self.leaves_simulations,
          self.has_outliers, self.bayes_factor, self.rows);
  }
};

class SeparateGroups final : public DensityPosterior {
 public:
  explicit SeparateGroups(const DensityTask& task)
      : task_(task),
        problem_(task.run.problem),
        length_(task.chain_length(1)),
        draw_count_(length_ * problem_.settings.sampler.chains),
        summary_(task.fitted, draw_count_),
        from_prior_(task.fitted.setup(task.run.work.executor(), task.stream()),
                    std::max(std::clamp<size_t>(draw_count_ / 8, 64, 512),
                             24 * problem_.space.dimension())) {
    if (task.rounds.learns()) {
      check = task.rounds.check(
          task.fitted,
          task.rounds.survey_under(task.fitted.coding, task.fitted.density, false).draws);
    }
    constexpr size_t kProbedGroups = 32;
    const size_t count = problem_.groups.count();
    probed_ =
        fit_groups(0, std::min(count, kProbedGroups), std::max<size_t>(1, count / kProbedGroups));
    Vector errors;
    for (const SeparateFit& fit : probed_) {
      if (fit.failure.empty()) errors.push_back(fit.largest_error);
    }
    sort_values(errors);
    error = errors.empty() ? 0 : errors[errors.size() * 3 / 4];
    leaves_simulations =
        4 * std::ranges::count_if(probed_, &SeparateFit::leaves_simulations) > std::ssize(probed_);
    if (count >= 2 * kProbedGroups) probed_.clear();
  }

  Vector finish(LikelihoodFindings& findings) override {
    const Groups& groups = problem_.groups;
    Draws& draws = task_.run.state.draws;
    const size_t width = draws.names.size();
    draws.chains.assign(
        problem_.settings.sampler.chains,
        {Vector(length_ * width, NAN), Vector(length_), std::vector<int8_t>(length_, 1)});
    Vector errors(width);
    OutlierEvidence evidence;
    evidence.bayes_factor = 0;
    std::vector<GroupReport>& reports = findings.groups->members;
    while (reports.size() < groups.count()) {
      constexpr size_t kGroupsAtOnce = 256;
      const size_t count = std::min(groups.count() - reports.size(), kGroupsAtOnce);
      for (SeparateFit& fit :
           probed_.empty() ? fit_groups(reports.size(), count, 1) : std::exchange(probed_, {})) {
        const size_t g = reports.size();
        if (!fit.failure.empty()) {
          reports.push_back(
              {.label = groups.labels[g], .rows = groups.rows[g].size(), .failure = fit.failure});
          continue;
        }
        reports.push_back(summary_.add(g, std::move(fit.rows)));
        reports.back().leaves_simulations = fit.leaves_simulations;
        evidence.evident = evidence.evident || fit.has_outliers;
        evidence.bayes_factor = std::max(evidence.bayes_factor, fit.bayes_factor);
        for (size_t j = 0; j < fit.mean_errors.size(); ++j) {
          const size_t place = groups.place_of(j, g);
          errors[place] = fit.mean_errors[j];
          for (size_t i = 0; i < draw_count_; ++i) {
            draws.chains[i / length_].values[i % length_ * width + place] =
                fit.states[i * fit.mean_errors.size() + j];
          }
        }
      }
      task_.run.work.progress(0.6 + 0.4 * static_cast<double>(reports.size()) /
                                        static_cast<double>(groups.count()));
    }
    if (std::ranges::none_of(reports, &std::string::empty, &GroupReport::failure)) {
      throw RunFailed("no group could be fitted: " + reports.front().failure);
    }
    summary_.finish(evidence, findings);
    return errors;
  }

 private:
  [[nodiscard]] SeparateFit fit_group(size_t g) const {
    const FittedDensity& fitted = task_.fitted;
    const Stream stream = task_.stream().child(1).child(g);
    TablePosterior posterior(fitted, fitted.coding.observed().pick(problem_.groups.rows[g]),
                             from_prior_.copy_for_task(stream.child(0)));
    if (check) posterior.correct(*check);
    SeparateFit fit{.mean_errors = posterior.error().mean_errors,
                    .largest_error = posterior.error().largest,
                    .has_outliers = posterior.evidence().evident,
                    .bayes_factor = posterior.evidence().bayes_factor};
    std::vector<RowDraw> draws;
    for (const Particle& one : collect_draws(posterior, draw_count_)) {
      if (draws.size() == draw_count_) break;
      const Vector state = problem_.space.state(one.position);
      fit.states.insert(fit.states.end(), state.begin(), state.end());
      draws.push_back({problem_.space.theta(state), one.parts});
    }
    fit.leaves_simulations = fitted.is_left_by(posterior.particles().positions());
    fit.rows = examine_rows(*posterior.likelihood(), draws, summary_.kept_draws(), stream.child(1),
                            nullptr);
    return fit;
  }

  [[nodiscard]] std::vector<SeparateFit> fit_groups(size_t first, size_t count,
                                                    size_t stride) const {
    Work& work = task_.run.work;
    const auto fit_one = [&](size_t index, Cost& /*cost*/) {
      work.executor().check_cancelled();
      try {
        return pack(fit_group(first + index * stride));
      } catch (const RunFailed& failure) {
        return pack(SeparateFit{failure.what()});
      }
    };
    Fingerprint key("separate groups");
    key.integer(task_.stream().id()).integer(first).integer(stride).integer(draw_count_);
    std::vector<SeparateFit> fits;
    for (const Vector& packed : work.map(key, count, fit_one)) {
      fits.push_back(unpack<SeparateFit>(packed));
    }
    return fits;
  }

  DensityTask task_;
  const Problem& problem_;
  size_t length_;
  size_t draw_count_;
  RowSummary summary_;
  Particles from_prior_;
  std::vector<SeparateFit> probed_;  // Kept if they are the first groups.
};

}  // namespace

std::unique_ptr<DensityPosterior> posterior_of_separate_groups(const DensityTask& task) {
  return std::make_unique<SeparateGroups>(task);
}

}  // namespace scbd
