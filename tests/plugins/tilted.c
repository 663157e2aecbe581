/* The loss `tilted`: L = (theta - 1)^2 / 2 + theta x, with x uniform on (-1, 1).
 * Its noise grows with theta, so finite blocks tilt its posterior, and all about it has a closed
 * form. The option `slack` scales its gradient bound, which is violated below 1. */
#include <math.h>
#include <scbd/ext/discrepancy.h>
#include <scbd/ext/gradient.h>
#include <scbd/ext/population.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

static double noise(const scbd_batch* batch, uint64_t i) { return 2 * batch->inputs[i] - 1; }

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  const double* slack = NULL;
  uint64_t count = 0;
  const scbd_status status = context->option_numbers(context, "slack", &slack, &count, error);
  (void)self;
  if (status != SCBD_OK) return status;
  *model = malloc(sizeof(double));
  if (!*model) return scbd_fail(error, SCBD_FAILED, "out of memory");
  *(double*)*model = *slack;
  return SCBD_OK;
}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"theta"};
  (void)model, (void)error;
  info->parameter_count = 1;
  info->parameter_names = names;
  info->input_count = 1;
  return SCBD_OK;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  const double theta = batch->theta[0];
  (void)model, (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) {
    values[i] = (theta - 1) * (theta - 1) / 2 + theta * noise(batch, i);
  }
  return SCBD_OK;
}

static scbd_status gradient(const void* model, void* workspace, const scbd_batch* batch,
                            double* gradients, scbd_error* error) {
  (void)model, (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) gradients[i] = batch->theta[0] - 1 + noise(batch, i);
  return SCBD_OK;
}

static scbd_status bound(const void* model, void* workspace, const double* theta,
                         const double* velocity, double* intercepts, double* slopes,
                         scbd_error* error) {
  (void)workspace, (void)error;
  intercepts[0] = *(const double*)model * (fabs(theta[0] - 1) + 1);
  slopes[0] = fabs(velocity[0]);
  return SCBD_OK;
}

/* Of the first point alone. */
static scbd_status distance(const void* model, void* workspace, const scbd_batch* batch,
                            double* value, scbd_error* error) {
  (void)model, (void)workspace, (void)error;
  *value = fabs(batch->theta[0] - 1 + noise(batch, 0));
  return SCBD_OK;
}

static scbd_status log_mgf(const void* model, void* workspace, const double* theta, const double* t,
                           uint64_t count, double* values, scbd_error* error) {
  (void)model, (void)workspace, (void)error;
  for (uint64_t i = 0; i < count; ++i) {
    const double x = t[i] * theta[0];
    values[i] = x == 0 ? 0 : log(sinh(x) / x);
  }
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_gradient gradients = {sizeof(scbd_gradient), gradient, bound};
  static const scbd_discrepancy discrepancy = {sizeof(scbd_discrepancy), distance};
  static const scbd_population population = {sizeof(scbd_population), log_mgf};
  (void)model;
  if (strcmp(id, SCBD_EXT_GRADIENT) == 0) return &gradients;
  if (strcmp(id, SCBD_EXT_DISCREPANCY) == 0) return &discrepancy;
  return strcmp(id, SCBD_EXT_POPULATION) == 0 ? &population : NULL;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss loss = {
      .size = sizeof(scbd_loss),
      .name = "tilted",
      .options_schema = "{\"properties\": {\"slack\": {\"type\": \"number\", \"default\": 1}}}",
      .create = create,
      .describe = describe,
      .evaluate = evaluate,
      .destroy = free,
      .extension = extension};
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "tilted",
                                     .losses = losses};
  (void)host_abi_version;
  return &plugin;
}
