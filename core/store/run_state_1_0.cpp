// Release 1.0 stored its fields as doubles, by position. A list or a string is its length and then
// its items, and an optional is a flag and then its value. The order of every call below is that
// format.
#include "store/run_state_1_0.hpp"

#include <algorithm>
#include <array>
#include "base/packing.hpp"
#include "store/record_fields.hpp"

namespace scbd {
namespace {

class PositionalReader {
 public:
  explicit PositionalReader(std::span<const double> values)
      : numbers_(values), most_items_(values.size()) {}

  template <class... Fields>
  void operator()(Fields&... values) {
    (get(values), ...);
  }

 private:
  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  // Numbers, enums and strings.
  template <class T>
  void get(T& value) {
    static_assert(std::is_scalar_v<T> || std::is_same_v<T, std::string>);
    numbers_(value);
  }
  template <class T>
  void get(std::vector<T>& items) {
    const auto length = next<size_t>();
    require_undamaged(length <= most_items_);
    items.resize(length);
    for (T& item : items) get(item);
  }
  template <class T>
  void get(std::optional<T>& value) {
    if (next<bool>()) get(value.emplace());
  }
  template <class T>
  void get(std::map<std::string, T>& items) {
    for (auto left = next<size_t>(); left > 0; --left) get(items[next<std::string>()]);
  }

  // What is now an enum was then its name, or an empty string.
  template <class Enum>
  std::optional<Enum> next_named() {
    const auto names = stored_names(Enum{});
    const auto found = std::ranges::find(names, next<std::string>());
    if (found == names.end()) return std::nullopt;
    return static_cast<Enum>(found - names.begin());
  }

  void get(Cost& x) { (*this)(x.evaluations, x.simulator_calls, x.weights, x.impossible); }
  void get(StageCost& x) { (*this)(x.counts, x.seconds); }
  void get(TaskResult& x) { (*this)(x.values, x.cost); }
  void get(Warning& x) { (*this)(x.code, x.message); }
  void get(Candidate& x) {
    (*this)(x.blocks.rule, x.blocks.size, x.blocks.widen, x.blocks.tent, x.blocks.estimator,
            x.block_count);
  }
  void get(Component& x) { (*this)(x.weight, x.centre, x.scale.width, x.scale.entries); }
  void get(Proposal& x) { (*this)(x.spread, x.step, x.mixture, x.independence_share); }
  void get(PilotEstimate& x) {
    (*this)(x.centre, x.positions, x.proposal, x.iterations_per_draw, x.quiet_blocks);
  }
  void get(Location& x) {
    constexpr std::array kOutcomes{PilotOutcome::kConverged, PilotOutcome::kUnconverged,
                                   PilotOutcome::kTooNoisy};
    size_t outcome = 0;
    (*this)(x.pilot, x.offset, outcome, x.warnings);
    require_undamaged(outcome < kOutcomes.size());
    x.outcome = kOutcomes[outcome];
  }
  void get(StateSet& x) {
    x.design = next_named<StateDesign>().value_or(x.design);
    (*this)(x.states, x.masses);
  }
  void get(SignStatistics& x) {
    (*this)(x.tau2, x.negative_frequency, x.zero_frequency, x.weighted_sign);
  }
  void get(ScreenReport& x) {
    (*this)(x.candidate, x.feasible, x.reason, x.repeats, x.worst, x.states, x.predicted_cost);
  }
  void get(AuditReport& x) {
    (*this)(x.candidate, x.decision, x.reason, x.repeats, x.tv, x.tv_mcse, x.tv_upper,
            x.tv_cross_fit, x.tv_lower, x.cv, x.mean_shifts, x.max_negative_frequency,
            x.weighted_negative_frequency, x.global_weighted_sign, x.state_set, x.factors,
            x.factor_errors);
  }
  void get(Selection& x) {
    get(x.selected);
    x.order = next_named<CandidateOrder>();
    x.reference = next_named<ReferenceLoss>();
    (*this)(x.screen_states, x.screened, x.audit_states, x.audited, x.holdout);
  }
  void get(MoveCount& x) { (*this)(x.proposed, x.accepted); }
  void get(ChainState& x) {
    ChainPoint& point = x.point;
    (*this)(point.position, point.state, point.log_prior, point.weight.sign, point.weight.log_abs,
            point.memory, x.iteration, x.rejection_run, x.counts.walks, x.counts.jumps,
            x.counts.longest_rejection_run);
  }
  void get(Ensemble& x) { (*this)(x.chains, x.proposal); }
  void get(RunState& x) {
    MethodState& method = x.method;
    std::string restart_reason;
    (*this)(x.stage, x.location, method.selection, method.tuning, method.attempt, restart_reason,
            method.out_of_candidates, method.ensemble, method.refits, method.next_review,
            method.draws_at_last_audit, x.costs, x.events);
    if (!restart_reason.empty()) method.restart_reason = restart_reason;
    // It is not stored whether the run had ended, so any kept draws count as delivered.
    method.delivered = method.proposal_checked = method.next_review > 0;
    if (method.tuning) method.tuning = named_tuning(*method.tuning);
  }

  // A comparator's fields were one array, under the method's name.
  static Tuning named_tuning(const Tuning& stored) {
    require_undamaged(stored.size() == 1);
    const std::string& method = stored.begin()->first;
    PositionalReader reader(stored.begin()->second);
    Tuning tuning;
    const auto take = [&]<class T>(T /*type*/, std::initializer_list<const char*> names) {
      for (const char* name : names) tuning[name] = pack(reader.next<T>());
    };
    if (method == "roulette") {
      take(std::string(), {"rule"});
      take(0.0, {"B", "centre_blocks", "factor_blocks", "shift"});
      take(Vector(), {"continuations"});
      take(0.0, {"validated", "passed", "cv", "negative_frequency", "negative_upper"});
    } else if (method == "zigzag") {
      take(Vector(), {"speeds"});
      take(0.0, {"interval"});
    } else {
      take(0.0, {"points"});
      take(Vector(), {"discrepancies"});
      take(std::vector<Vector>(), {"closest"});
    }
    return tuning;
  }

  Unpacker numbers_;
  size_t most_items_;
};

}  // namespace

RunState read_state_1_0(std::span<const double> state, std::span<const double> journal) {
  RunState run;
  PositionalReader{state}(run);
  std::vector<TaskResult> tasks;
  PositionalReader{journal}(tasks);
  for (const TaskResult& task : tasks) run.costs[run.stage].counts += task.cost;
  return run;
}

}  // namespace scbd
