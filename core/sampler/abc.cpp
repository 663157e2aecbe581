#include "sampler/abc.hpp"

#include <cmath>

#include "base/packing.hpp"
#include "sampler/iid_points.hpp"
#include "sampler/metropolis.hpp"
#include "weight/points.hpp"

namespace scbd {
namespace {

class Synthesiser {
 public:
  Synthesiser(const Target& target, size_t points, const Stream& stream)
      : plan_(target, iid_design(target, points)), points_(plan_, points), stream_(stream) {}

  std::optional<double> discrepancy(LossSession& session, LossSession::Theta theta,
                                    uint64_t address) {
    points_.draw(stream_, address, 1);
    return session.discrepancy(theta, points_.view(0, plan_.points).batch);
  }

 private:
  BlockPlan plan_;
  Points points_;
  Stream stream_;
};

class AbcWeight final : public RandomWeight {
 public:
  AbcWeight(const Target& target, size_t points, double tolerance, const Stream& stream)
      : synthesiser_(target, points, stream), tolerance_(tolerance) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t iteration,
                 Vector& memory) override {
    // Every accepted state has the weight 1, so a start need not wait for a match of its own.
    if (memory.empty()) {
      memory.push_back(0);
      return {1, 0};
    }
    const std::optional<double> distance = synthesiser_.discrepancy(session, theta, iteration);
    if (!distance) ++session.cost().impossible;
    return distance && *distance <= tolerance_ ? SignedLog{1, 0} : SignedLog{};
  }

 private:
  Synthesiser synthesiser_;
  double tolerance_;
};

}  // namespace

Dynamics abc_dynamics(const Target& target, size_t points, double tolerance) {
  return metropolis(
      *target.space,
      [=](const Stream& stream) {
        return std::make_unique<AbcWeight>(target, points, tolerance, stream);
      },
      target.fingerprint("abc").integer(points).number(tolerance).value());
}

Vector pilot_discrepancies(const Target& target, size_t points, const std::vector<Vector>& states,
                           const Stream& stream, Work& work) {
  Fingerprint key = target.fingerprint("discrepancies");
  key.integer(points).integer(stream.id()).numbers(pack(states));
  Vector distances;
  for (const Vector& found : work.map(key, states.size(), [&](size_t i, Cost&cost) {
         work.executor().check_cancelled();
         LossSession session = target.loss.open(cost);
         const std::optional<double> distance =
             Synthesiser(target, points, stream)
                 .discrepancy(session, target.space->theta(states[i]), i);
         return Vector{distance.value_or(HUGE_VAL)};
       })) {
    distances.push_back(found.front());
  }
  return distances;
}

}  // namespace scbd
