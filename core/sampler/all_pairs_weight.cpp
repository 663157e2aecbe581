#include "sampler/all_pairs_weight.hpp"

#include <algorithm>

#include "sampler/metropolis.hpp"
#include "weight/feature_blocks.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

// A weight is simulated in pieces of about this many rows: few enough to share among many workers,
// and enough that a simulator's cost a batch does not count.
constexpr size_t kRowsPerPiece = 192;

struct AllPairsPlan {
  AllPairsPlan(Target whole, const Candidate& candidate)
      : target(std::move(whole)),
        block_count(candidate.block_count),
        nominal_groups(candidate.blocks.size / target.groups->group_size()),
        groups_per_piece(std::max<size_t>(1, kRowsPerPiece / target.groups->group_size())) {}

  // In all blocks.
  [[nodiscard]] size_t groups(double size_factor) const {
    return block_count * scaled_groups(nominal_groups, size_factor);
  }
  [[nodiscard]] size_t pieces(size_t all_groups) const {
    return (all_groups + groups_per_piece - 1) / groups_per_piece;
  }

  Target target;
  size_t block_count;
  size_t nominal_groups;  // In one block.
  size_t groups_per_piece;
};

class AllPairsWeight final : public RandomWeight {
 public:
  AllPairsWeight(std::shared_ptr<const AllPairsPlan> plan, const Stream& stream)
      : plan_(std::move(plan)),
        stream_(stream),
        width_(plan_->target.groups->width()),
        simulator_(plan_->target.loss, *plan_->target.groups, plan_->groups_per_piece),
        size_factor_(plan_->target.groups->size_factor),
        groups_(plan_->groups(plan_->target.groups->largest_factor) * width_),
        estimates_(plan_->block_count) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t iteration,
                 Vector& /*memory*/) override {
    const Stream stream = stream_.child(iteration);
    group_count_ = plan_->groups(size_factor_(theta));
    if (!(executor_ != nullptr ? simulate_spread(session, theta, stream)
                               : simulate(session, theta, stream))) {
      ++session.cost().impossible;
      return {};
    }
    const size_t size = group_count_ * width_ / estimates_.size();
    for (size_t k = 0; k < estimates_.size(); ++k) {
      estimates_[k] =
          all_pairs_loss(std::span(groups_).subspan(k * size, size), width_) - plan_->target.offset;
    }
    return signed_weight(block_moments(estimates_), estimates_.size(), plan_->target.beta,
                         plan_->target.corrected);
  }

  void spread_over(Executor& executor) override { executor_ = &executor; }

 private:
  [[nodiscard]] size_t groups_in(size_t piece) const {
    return std::min(plan_->groups_per_piece, group_count_ - piece * plan_->groups_per_piece);
  }

  bool keep(size_t piece, std::span<const double> groups) {
    std::ranges::copy(groups, &groups_[piece * plan_->groups_per_piece * width_]);
    return !groups.empty();
  }

  bool simulate(LossSession& session, LossSession::Theta theta, const Stream& stream) {
    for (size_t piece = 0; piece < plan_->pieces(group_count_); ++piece) {
      if (!keep(piece,
                simulator_.simulate(session, theta, stream.child(piece), groups_in(piece)))) {
        return false;
      }
    }
    return true;
  }

  bool simulate_spread(LossSession& session, LossSession::Theta theta, const Stream& stream) {
    const Target& target = plan_->target;
    const std::vector<TaskResult> results =
        executor_->map(plan_->pieces(group_count_), [&](size_t piece) {
          TaskResult result;
          LossSession own = target.loss.open(result.cost);
          GroupSimulator simulator(target.loss, *target.groups, plan_->groups_per_piece);
          const auto groups = simulator.simulate(own, theta, stream.child(piece), groups_in(piece));
          result.values.assign(groups.begin(), groups.end());
          return result;
        });
    bool possible = true;
    for (size_t piece = 0; piece < results.size(); ++piece) {
      session.cost() += results[piece].cost;
      possible = keep(piece, results[piece].values) && possible;
    }
    return possible;
  }

  std::shared_ptr<const AllPairsPlan> plan_;
  Stream stream_;
  size_t width_;
  GroupSimulator simulator_;
  SizeFactor size_factor_;
  size_t group_count_ = 0;  // Of the weight under way.
  Vector groups_;
  Vector estimates_;
  Executor* executor_ = nullptr;
};

}  // namespace

Dynamics all_pairs_dynamics(const Target& target, const Candidate& candidate,
                            std::optional<ProposalGuide> guide) {
  const auto plan = std::make_shared<const AllPairsPlan>(target, candidate);
  const WeightFactory make_weight = [plan](const Stream& stream) {
    return std::make_unique<AllPairsWeight>(plan, stream);
  };
  const uint64_t identity = target.fingerprint(describe(candidate)).integer(guide ? 1 : 0).value();
  ProposeFactory make_propose;
  if (guide) {
    make_propose = [space = target.space,
                    kept = std::make_shared<const ProposalGuide>(std::move(*guide))](
                       const Proposal& proposal, const Stream& stream) -> Propose {
      return std::bind_front(&GuidedProposer::propose,
                             std::make_shared<GuidedProposer>(*space, proposal, *kept, stream));
    };
  }
  Dynamics dynamics = metropolis(*target.space, make_weight, identity, make_propose);
  dynamics.pieces = plan->pieces(plan->groups(1));
  dynamics.dearest_step = target.groups->largest_factor;
  dynamics.calls_per_step = static_cast<double>(candidate.budget());
  return dynamics;
}

}  // namespace scbd
