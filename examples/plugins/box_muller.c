/* A simulator in C, for the losses `mmd` and `energy`: the normal model from two uniforms. */
#include <math.h>
#include <scbd/plugin.h>

static scbd_status create(const scbd_simulator* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  *model = NULL;
  return SCBD_OK;
}

static void destroy(void* model) {}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"mu", "sigma"};
  static const double lower[] = {-INFINITY, 0};
  info->parameter_count = 2;
  info->parameter_names = names;
  info->lower = lower;
  info->input_count = 2;
  return SCBD_OK;
}

static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  const double* for_radius = batch->inputs;
  const double* for_angle = batch->inputs + batch->stride;
  for (uint64_t i = 0; i < batch->count; ++i) {
    const double z = sqrt(-2 * log(for_radius[i])) * cos(acos(-1) * for_angle[i]);
    outputs[i] = batch->theta[0] + batch->theta[1] * z;
  }
  return SCBD_OK;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_simulator simulator = {.size = sizeof(scbd_simulator),
                                           .name = "box-muller",
                                           .create = create,
                                           .describe = describe,
                                           .simulate = simulate,
                                           .destroy = destroy};
  static const scbd_simulator* const simulators[] = {&simulator, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "box-muller",
                                     .simulators = simulators};
  return &plugin;
}
