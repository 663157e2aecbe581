// The method noiseless: Metropolis-Hastings on the loss itself. That is the loss's reference, or
// its one value if it has no random inputs.
#include "methods/comparator.hpp"
#include "sampler/block_weight.hpp"
#include "sampler/iid_points.hpp"
#include "sampler/metropolis.hpp"

namespace scbd {
namespace {

class ReferenceWeight final : public RandomWeight {
 public:
  ReferenceWeight(const Target& target, uint64_t calls)
      : beta_(target.beta), offset_(target.offset), calls_(calls) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t /*iteration*/,
                 Vector& /*memory*/) override {
    const std::optional<double> loss = session.reference(theta, calls_);
    if (loss) return {1, -beta_ * (*loss - offset_)};
    ++session.cost().impossible;
    return {};
  }

 private:
  double beta_;
  double offset_;
  uint64_t calls_;
};

class NoiselessMethod final : public Comparator {
  [[nodiscard]] Tuning tune(const TuningInput& /*input*/) const override { return {}; }

  [[nodiscard]] Dynamics dynamics(const Problem& problem, const Target& target,
                                  const Tuning& /*tuning*/) const override {
    if (target.loss.info().deterministic) {
      Target plain = target;
      plain.corrected = false;
      return block_dynamics(plain, {iid_design(target, 1), 1});
    }
    const uint64_t calls =
        problem.calls_of_exact_loss().value_or(target.loss.info().calls_per_point);
    Dynamics moves = metropolis(
        *target.space,
        [target, calls](const Stream& /*stream*/) {
          return std::make_unique<ReferenceWeight>(target, calls);
        },
        target.fingerprint("reference").value());
    moves.calls_per_step = static_cast<double>(calls);
    return moves;
  }

  void add_details(const Problem& /*problem*/, const Tuning& /*tuning*/,
                   const std::vector<ChainState>& /*chains*/,
                   MethodReport& /*report*/) const override {}
};

}  // namespace

const Method& noiseless_method() {
  static const NoiselessMethod kMethod;
  return kMethod;
}

}  // namespace scbd
