/* A simulator for generic losses such as `mmd` and `energy`: the normal model. */
#include <math.h>
#include <scbd/plugin.h>

/* Options and data would be read from `context` here, and kept in `*model`. */
static scbd_status create(const scbd_simulator* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  (void)self, (void)context, (void)error;
  *model = NULL;
  return SCBD_OK;
}

static void destroy(void* model) { (void)model; }

/* EDIT: the parameters, and the random inputs and the outputs of one observation. */
static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"mu", "sigma"};
  static const double lower[] = {-INFINITY, 0};
  (void)model, (void)error;
  info->parameter_count = 2;
  info->parameter_names = names;
  info->lower = lower;
  info->input_count = 1;
  info->input_kind = SCBD_INPUT_NORMAL; /* Or SCBD_INPUT_UNIFORM. */
  info->output_count = 1;
  return SCBD_OK;
}

/* EDIT: the model. All its randomness must come from the inputs. Input j of point i is
 * inputs[j * stride + i], and its output j is outputs[j * stride + i]. */
static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  const double mu = batch->theta[0];
  const double sigma = batch->theta[1];
  (void)model, (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) outputs[i] = mu + sigma * batch->inputs[i];
  return SCBD_OK;
}

static const scbd_simulator simulator = {.size = sizeof(scbd_simulator),
                                         .name = "@NAME@",
                                         .summary = "The normal model.",
                                         .create = create,
                                         .describe = describe,
                                         .simulate = simulate,
                                         .destroy = destroy};

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_simulator* const simulators[] = {&simulator, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "@NAME@",
                                     .version = "0.1",
                                     .simulators = simulators};
  (void)host_abi_version;
  return &plugin;
}
