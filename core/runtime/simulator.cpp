#include "runtime/simulator.hpp"

#include <algorithm>
#include <cmath>
#include <new>
#include <vector>

#include "base/aligned.hpp"
#include "base/normal_kernels.hpp"
#include "base/random.hpp"
#include "runtime/abi.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

thread_local SimulatorMeter* current_meter = nullptr;  // NOLINT(*-non-const-global-variables)

// The points that failed, gathered into a batch of their own.
struct RedrawBatch {
  std::vector<size_t> points;
  AlignedDoubles inputs;
  AlignedDoubles covariates;
  AlignedDoubles outputs;
  std::vector<uint64_t> seeds;
  std::vector<uint64_t> words;
};

struct SimulatorProxy {
  scbd_simulator table;  // The one that the loss sees.
  ModelInfo info;
  Failures failures;
  std::shared_ptr<const OpenSimulator> simulator;

  static const SimulatorProxy& of(const void* self) {
    return *static_cast<const SimulatorProxy*>(self);
  }

  scbd_status pass_on(const scbd_batch& batch, double* outputs, scbd_error* error) const {
    if (current_meter != nullptr && !current_meter->admit(batch.count)) {
      return scbd_fail(error, SCBD_FAILED, "the run has no simulator calls left");
    }
    return simulator->call(batch, outputs, error);
  }

  [[nodiscard]] bool failed(const double* outputs, size_t stride, size_t point) const {
    for (size_t j = 0; j < info.output_count; ++j) {
      if (std::isnan(outputs[j * stride + point])) {
        return true;
      }
    }
    return false;
  }

  // A try's seed and inputs come from the point's own seed, so they do not depend on its place.
  scbd_batch next_try(RedrawBatch& redraw, const scbd_batch& batch, uint64_t attempt) const {
    const size_t count = redraw.points.size();
    const size_t stride = padded(count);
    redraw.inputs.assign(info.input_count * stride, 0.5);
    redraw.covariates.resize(info.covariate_count * stride);
    redraw.outputs.resize(info.output_count * stride);
    redraw.seeds.resize(stride);
    redraw.words.resize(1 + info.input_count);
    for (size_t i = 0; i < stride; ++i) {
      const size_t point = redraw.points[std::min(i, count - 1)];
      Stream(batch.seeds[point], Purpose::kEval).fill(attempt * redraw.words.size(), redraw.words);
      redraw.seeds[i] = redraw.words[0];
      for (size_t j = 0; j < info.input_count; ++j) {
        redraw.inputs[j * stride + i] = to_uniform(redraw.words[1 + j]);
      }
      for (size_t j = 0; j < info.covariate_count; ++j) {
        redraw.covariates[j * stride + i] = batch.covariates[j * batch.stride + point];
      }
    }
    if (info.normal_inputs) {
      normal_quantiles(redraw.inputs.data(), redraw.inputs.size());
    }
    return {.size = sizeof(scbd_batch),
            .count = count,
            .stride = stride,
            .theta = batch.theta,
            .inputs = redraw.inputs.data(),
            .seeds = info.seeded ? redraw.seeds.data() : nullptr,
            .covariates = info.covariate_count > 0 ? redraw.covariates.data() : nullptr};
  }

  scbd_status simulate_with_failures(RedrawBatch& redraw, const scbd_batch& batch, double* outputs,
                                     scbd_error* error) const {
    const size_t tries = failures == Failures::kRedraw ? kMostTries : 1;
    if (tries > 1 && batch.seeds == nullptr) {
      return scbd_fail(
          error, SCBD_FAILED,
          "it gives its simulator no seeds, which \"loss.failures\": \"redraw\" needs");
    }
    scbd_batch first = batch;
    first.seeds = info.seeded ? batch.seeds : nullptr;
    if (const scbd_status status = pass_on(first, outputs, error); status != SCBD_OK) {
      return status;
    }
    redraw.points.clear();
    for (size_t point = 0; point < batch.count; ++point) {
      if (failed(outputs, batch.stride, point)) {
        redraw.points.push_back(point);
      }
    }
    uint64_t failure_count = redraw.points.size();
    for (size_t attempt = 1; attempt < tries && !redraw.points.empty(); ++attempt) {
      const scbd_batch again = next_try(redraw, batch, attempt);
      if (const scbd_status status = pass_on(again, redraw.outputs.data(), error);
          status != SCBD_OK) {
        return status;
      }
      for (size_t j = 0; j < info.output_count; ++j) {
        for (size_t i = 0; i < again.count; ++i) {
          outputs[j * batch.stride + redraw.points[i]] = redraw.outputs[j * again.stride + i];
        }
      }
      std::erase_if(redraw.points,
                    [&](size_t point) { return !failed(outputs, batch.stride, point); });
      failure_count += redraw.points.size();
    }
    for (const size_t point : redraw.points) {
      for (size_t j = 0; j < info.output_count; ++j) {
        outputs[j * batch.stride + point] = NAN;
      }
    }
    if (current_meter != nullptr) {
      current_meter->failures += failure_count;
      current_meter->given_up += redraw.points.size();
    }
    return SCBD_OK;
  }

  static scbd_status simulate(const void* self, void* workspace, const scbd_batch* batch,
                              double* outputs, scbd_error* error) {
    const SimulatorProxy& proxy = of(self);
    if (proxy.info.covariate_count > 0 && at_host_size(batch).covariates == nullptr) {
      return scbd_fail(error, SCBD_FAILED, "it gives its simulator a batch with no covariates");
    }
    if (proxy.failures == Failures::kError) {
      return proxy.pass_on(*batch, outputs, error);
    }
    try {
      return proxy.simulate_with_failures(*static_cast<RedrawBatch*>(workspace),
                                          at_host_size(batch), outputs, error);
    } catch (const std::bad_alloc&) {
      return scbd_fail(error, SCBD_FAILED, "out of memory");
    }
  }

  static scbd_status describe(const void* self, scbd_model_info* described, scbd_error* error) {
    const SimulatorProxy& proxy = of(self);
    const scbd_status status =
        proxy.simulator->table().describe(proxy.simulator->model(), described, error);
    if (proxy.failures == Failures::kRedraw) {
      described->flags |= SCBD_MODEL_SEEDED;
    }
    return status;
  }

  static scbd_status create_workspace(const void* /*self*/, void** workspace, scbd_error* error) {
    *workspace = new (std::nothrow) RedrawBatch;
    return *workspace != nullptr ? SCBD_OK : scbd_fail(error, SCBD_FAILED, "out of memory");
  }

  static void destroy_workspace(void* workspace) { delete static_cast<RedrawBatch*>(workspace); }
};

}  // namespace

SimulatorMeter::SimulatorMeter(uint64_t most_calls, CallAllowance& shared, uint64_t taken)
    : allowed_(most_calls), shared_(shared), taken_(taken), outer_(current_meter) {
  current_meter = this;
}

SimulatorMeter::~SimulatorMeter() {
  current_meter = outer_;
  if (calls > 0) shared_.give_back(taken_ - calls);
}

bool SimulatorMeter::admit(uint64_t count) {
  const uint64_t more = std::max(calls + count, taken_) - taken_;
  if (count > allowed_ - calls || !shared_.take(more)) {
    refused = true;
    return false;
  }
  taken_ += more;
  calls += count;
  return true;
}

MeteredSimulator metered(const std::shared_ptr<const OpenSimulator>& simulator, Failures failures) {
  const scbd_simulator& table = simulator->table();
  auto proxy = std::make_unique<SimulatorProxy>(
      SimulatorProxy{table, simulator->info(), failures, simulator});
  scbd_simulator& seen = proxy->table;
  seen.describe = SimulatorProxy::describe;
  seen.simulate = SimulatorProxy::simulate;
  seen.extension = nullptr;
  // Where nothing is redrawn, a loss may know that its simulator has no workspace, and pass none.
  if (failures != Failures::kError || table.create_workspace != nullptr) {
    seen.create_workspace = SimulatorProxy::create_workspace;
    seen.destroy_workspace = SimulatorProxy::destroy_workspace;
  }
  const auto destroy = [](void* self) { delete static_cast<SimulatorProxy*>(self); };
  return {&seen, std::make_shared<Instance>(proxy.release(), destroy, Instance::Uses{})};
}

}  // namespace scbd
