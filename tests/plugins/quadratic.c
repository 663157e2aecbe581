/* The loss `quadratic`: L = (theta - 1)^2 / 2 + noise * z, with z standard normal.
 * Under a flat prior its posterior is normal, with mean 1 and variance 1 / beta. */
#include <scbd/ext/reference.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

static double exact(double theta) { return 0.5 * (theta - 1) * (theta - 1); }

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  const double* noise = NULL;
  uint64_t count = 0;
  const scbd_status status = context->option_numbers(context, "noise", &noise, &count, error);
  (void)self;
  if (status != SCBD_OK) return status;
  *model = malloc(sizeof(double));
  if (!*model) return scbd_fail(error, SCBD_FAILED, "out of memory");
  memcpy(*model, noise, sizeof(double));
  return SCBD_OK;
}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"theta"};
  (void)model, (void)error;
  info->parameter_count = 1;
  info->parameter_names = names;
  info->input_count = 1;
  info->input_kind = SCBD_INPUT_NORMAL;
  return SCBD_OK;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) {
    values[i] = exact(batch->theta[0]) + *(const double*)model * batch->inputs[i];
  }
  return SCBD_OK;
}

static scbd_status reference(const void* model, void* workspace, const double* theta, double* value,
                             scbd_error* error) {
  (void)model, (void)workspace, (void)error;
  *value = exact(theta[0]);
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_reference table = {sizeof(scbd_reference), reference};
  (void)model;
  return strcmp(id, SCBD_EXT_REFERENCE) == 0 ? &table : NULL;
}

static const scbd_loss loss = {
    .size = sizeof(scbd_loss),
    .name = "quadratic",
    .options_schema =
        "{\"type\": \"object\", \"properties\": {\"noise\": {\"type\": \"number\", \"default\": "
        "0.1}}}",
    .create = create,
    .describe = describe,
    .evaluate = evaluate,
    .destroy = free,
    .extension = extension};

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "quadratic",
                                     .version = "1",
                                     .losses = losses};
  (void)host_abi_version;
  return &plugin;
}
