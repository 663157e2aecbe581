#include "runtime/absent_simulator.hpp"

#include <scbd/ext/outputs.h>

#include <cstring>

namespace scbd {
namespace {

struct AbsentModel {
  AbsentSimulator shown;
  uint64_t output_count;
  uint64_t covariate_count;
  std::vector<const char*> parameters{};
  std::vector<const char*> outputs{};

  static const AbsentModel& of(const void* model) {
    return *static_cast<const AbsentModel*>(model);
  }

  static scbd_status create(const scbd_simulator* self, const scbd_context* context, void** made,
                            scbd_error* /*error*/) {
    auto* model = new AbsentModel{*static_cast<const AbsentSimulator*>(self->user),
                                  context->output_count, context->covariate_count};
    for (const std::string& name : model->shown.parameters) {
      model->parameters.push_back(name.c_str());
    }
    for (const std::string& name : model->shown.outputs) model->outputs.push_back(name.c_str());
    *made = model;
    return SCBD_OK;
  }

  static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* /*error*/) {
    info->parameter_count = static_cast<uint32_t>(of(model).parameters.size());
    info->parameter_names = of(model).parameters.data();
    info->flags = SCBD_MODEL_SEEDED | SCBD_MODEL_BATCH_SEED;
    info->output_count = static_cast<uint32_t>(of(model).output_count);
    info->covariate_count = of(model).covariate_count;
    return SCBD_OK;
  }

  static scbd_status name_outputs(const void* model, const scbd_batch* /*trial*/,
                                  scbd_outputs_info* info, scbd_error* /*error*/) {
    info->count = static_cast<uint32_t>(of(model).outputs.size());
    info->names = of(model).outputs.data();
    return SCBD_OK;
  }

  static const void* extension(const void* /*model*/, const char* id) {
    static constexpr scbd_outputs kOutputs{sizeof(scbd_outputs), name_outputs};
    return std::strcmp(id, SCBD_EXT_OUTPUTS) == 0 ? &kOutputs : nullptr;
  }
};

}  // namespace

scbd_simulator absent_simulator(const AbsentSimulator& shown) {
  return {.size = sizeof(scbd_simulator),
          .name = "loss.simulations",
          .user = const_cast<AbsentSimulator*>(&shown),  // Nothing writes through it.
          .create = AbsentModel::create,
          .describe = AbsentModel::describe,
          .simulate =
              [](const void*, void*, const scbd_batch*, double*, scbd_error* error) {
                return scbd_fail(error, SCBD_FAILED, "the run has no loss.simulator");
              },
          .destroy = [](void* model) { delete static_cast<AbsentModel*>(model); },
          .extension = AbsentModel::extension};
}

}  // namespace scbd
