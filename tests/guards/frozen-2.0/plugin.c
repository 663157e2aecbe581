/* Learns that a row is normal with unit variance, about the first parameter plus a shift. */
#include <math.h>
#include <scbd/ext/learner.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  scbd_simulated_table table;
  const double* column;
  uint64_t count;
  double values[];
} learner_model;

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  scbd_simulated_table table = {.size = sizeof(table), .flags = SCBD_TAKES_GAPS};
  const scbd_status status = context->open_simulated_table(context, &table, error);
  if (status != SCBD_OK) return status;
  const uint64_t count = table.columns[0]->row_count;
  learner_model* own = *model = malloc(sizeof(*own) + count * sizeof(double));
  own->table = table;
  own->count = count;
  own->column = memcpy(own->values, table.columns[0]->values, count * sizeof(double));
  return SCBD_OK;
}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  const learner_model* own = model;
  const scbd_status status = own->table.simulator->describe(own->table.model, info, error);
  info->output_count = 0;
  info->observation_count = own->count;
  return status;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  return scbd_fail(error, SCBD_BAD_INPUT, "it must learn first");
}

static scbd_status describe_density(const void* model, scbd_density_info* info, scbd_error* error) {
  static const char* const names[] = {"y"};
  info->flags = SCBD_DENSITY_OUTLIERS;
  info->output_count = 1;
  info->columns = &((const learner_model*)model)->column;
  info->names = names;
  return SCBD_OK;
}

static scbd_status log_densities(const void* model, void* workspace, const void* fit,
                                 const double* theta, const scbd_density_rows* rows, double* values,
                                 scbd_error* error) {
  for (uint64_t i = 0; i < rows->count; ++i) {
    const double z = rows->cells[i] - theta[0] - *(const double*)fit;
    values[i] = isinf(z) ? 0 : -z * z / 2 - 0.9189385332046727;
  }
  return SCBD_OK;
}

static scbd_status cell_widths(const void* model, const void* fit, const scbd_density_rows* rows,
                               double* widths, scbd_error* error) {
  return SCBD_OK;
}

static scbd_status cell_ranks(const void* model, void* workspace, const void* fit,
                              const double* theta, const scbd_density_rows* rows, double* below,
                              double* through, scbd_error* error) {
  for (uint64_t i = 0; i < rows->count; ++i) {
    below[i] = through[i] = erfc((theta[0] + *(const double*)fit - rows->cells[i]) / sqrt(2)) / 2;
  }
  return SCBD_OK;
}

/* The simulator has two parameters. */
static scbd_status begin_fit(const void* model, const scbd_simulations* bank, void** fit,
                             uint32_t* part_count, scbd_error* error) {
  double sum = 0, count = 0;
  for (uint64_t b = bank->fit_index; b < bank->batch_count; b += bank->fit_count) {
    for (uint64_t i = b > 0 ? bank->batch_ends[b - 1] : 0; i < bank->batch_ends[b]; ++i) {
      if (!isfinite(bank->rows->cells[i])) continue;
      sum += bank->rows->cells[i] - bank->thetas[2 * b];
      ++count;
    }
  }
  *(double*)(*fit = malloc(sizeof(double))) = sum / count;
  *part_count = 1;
  return SCBD_OK;
}

static scbd_status advance(void* fit, uint32_t part, uint32_t* done, scbd_error* error) {
  *done = 1;
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_density density = {sizeof(density), describe_density, log_densities,
                                       cell_widths, cell_ranks};
  static const scbd_learner learner = {sizeof(learner), begin_fit, advance, free};
  if (strcmp(id, SCBD_EXT_DENSITY) == 0) return &density;
  return strcmp(id, SCBD_EXT_LEARNER) == 0 ? &learner : NULL;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss loss = {.size = sizeof(loss), .name = "frozen-shift",
                                 .summary = "A learned shift.", .create = create,
                                 .describe = describe, .evaluate = evaluate, .destroy = free,
                                 .extension = extension};
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_plugin plugin = {.size = sizeof(plugin), .abi_version = SCBD_ABI_VERSION,
                                     .name = "frozen-2.0", .version = "2.0", .losses = losses};
  return &plugin;
}
