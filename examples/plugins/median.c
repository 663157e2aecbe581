/* A loss in plain C: L = |theta - X| with X exponential, which is least at the median, log 2. */
#include <math.h>
#include <scbd/ext/reference.h>
#include <scbd/plugin.h>
#include <string.h>

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  *model = NULL; /* No options and no data, so nothing to keep. */
  return SCBD_OK;
}

static void destroy(void* model) {}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"theta"};
  static const double lower[] = {0};
  info->parameter_count = 1;
  info->parameter_names = names;
  info->lower = lower;
  info->input_count = 1;
  return SCBD_OK;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  for (uint64_t i = 0; i < batch->count; ++i) {
    values[i] = fabs(batch->theta[0] + log(batch->inputs[i]));
  }
  return SCBD_OK;
}

/* Optional: the exact mean, against which the audit measures what error remains. */
static scbd_status exact(const void* model, void* workspace, const double* theta, double* value,
                         scbd_error* error) {
  *value = theta[0] - 1 + 2 * exp(-theta[0]);
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_reference reference = {sizeof(scbd_reference), exact};
  return strcmp(id, SCBD_EXT_REFERENCE) == 0 ? &reference : NULL;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss loss = {.size = sizeof(scbd_loss),
                                 .name = "median",
                                 .create = create,
                                 .describe = describe,
                                 .evaluate = evaluate,
                                 .destroy = destroy,
                                 .extension = extension};
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "median",
                                     .losses = losses};
  return &plugin;
}
