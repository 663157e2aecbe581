/* A loss, a simulator and a rule that use every helper of the 1.0 context.
 *
 * The loss is (Y - mean of a column)^2 / 2, where the simulator draws Y = mu + spread * z. */
#include <scbd/ext/reference.h>
#include <scbd/ext/start.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call)                         \
  do {                                    \
    const scbd_status status = (call);    \
    if (status != SCBD_OK) return status; \
  } while (0)

static scbd_status create_simulator(const scbd_simulator* self, const scbd_context* context,
                                    void** model, scbd_error* error) {
  const double* spread;
  uint64_t count;
  TRY(context->option_numbers(context, (const char*)self->user, &spread, &count, error));
  *model = memcpy(malloc(sizeof(double)), spread, sizeof(double));
  return SCBD_OK;
}

static scbd_status describe_simulator(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"mu"};
  static const double lower[] = {-50}, upper[] = {50};
  info->parameter_count = 1;
  info->parameter_names = names;
  info->lower = lower;
  info->upper = upper;
  info->input_count = 1;
  info->input_kind = SCBD_INPUT_NORMAL;
  return SCBD_OK;
}

static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  for (uint64_t i = 0; i < batch->count; ++i) {
    outputs[i] = batch->theta[0] + *(const double*)model * batch->inputs[i];
  }
  return SCBD_OK;
}

typedef struct {
  const scbd_simulator* simulator;
  const void* simulator_model;
  uint64_t rows;
  double mean;
} loss_model;

static scbd_status create_loss(const scbd_loss* self, const scbd_context* context, void** model,
                               scbd_error* error) {
  loss_model own = {0};
  const char* const* name;
  const scbd_column* column;
  uint64_t count;
  uint32_t position;
  TRY(context->option_strings(context, "column", &name, &count, error));
  TRY(context->find_column(context, name[0], &position, error));
  TRY(context->read_columns(context, &position, 1, 0, &column, error));
  TRY(context->open_simulator(context, "frozen", &own.simulator, &own.simulator_model, error));
  own.rows = column->row_count;
  for (uint64_t row = 0; row < own.rows; ++row) own.mean += column->values[row] / (double)own.rows;
  *model = memcpy(malloc(sizeof(own)), &own, sizeof(own));
  return SCBD_OK;
}

static scbd_status describe_loss(const void* model, scbd_model_info* info, scbd_error* error) {
  const loss_model* own = model;
  TRY(own->simulator->describe(own->simulator_model, info, error));
  info->observation_count = own->rows;
  info->calls_per_point = 3;
  return SCBD_OK;
}

static scbd_status create_workspace(const void* model, void** workspace, scbd_error* error) {
  *workspace = malloc(1);
  return SCBD_OK;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  const loss_model* own = model;
  if (!workspace) return scbd_fail(error, SCBD_FAILED, "no workspace");
  if (batch->theta[0] < -40) return SCBD_IMPOSSIBLE;
  TRY(own->simulator->simulate(own->simulator_model, NULL, batch, values, error));
  for (uint64_t i = 0; i < batch->count; ++i) {
    values[i] = (values[i] - own->mean) * (values[i] - own->mean) / 2;
  }
  return SCBD_OK;
}

static scbd_status exact(const void* model, void* workspace, const double* theta, double* value,
                         scbd_error* error) {
  const loss_model* own = model;
  const double spread = *(const double*)own->simulator_model;
  if (theta[0] < -40) return SCBD_IMPOSSIBLE;
  *value = ((theta[0] - own->mean) * (theta[0] - own->mean) + spread * spread) / 2;
  return SCBD_OK;
}

static scbd_status suggest(const void* model, double* theta, scbd_error* error) {
  theta[0] = ((const loss_model*)model)->mean;
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_reference reference = {sizeof(reference), exact};
  static const scbd_start start = {sizeof(start), suggest};
  if (strcmp(id, SCBD_EXT_START) == 0) return &start;
  return strcmp(id, SCBD_EXT_REFERENCE) == 0 ? &reference : NULL;
}

static uint64_t served_size(const scbd_rule* self, uint32_t dimension, uint64_t at_least) {
  return dimension == 1 ? at_least : 0;
}

static scbd_status create_plan(const scbd_rule* self, uint32_t dimension, uint64_t block_size,
                               void** plan, uint64_t* words_per_block, scbd_error* error) {
  *plan = memcpy(malloc(sizeof(block_size)), &block_size, sizeof(block_size));
  *words_per_block = 1;
  return SCBD_OK;
}

/* An even grid with a random shift. */
static scbd_status fill(const void* plan, const scbd_blocks* blocks, scbd_error* error) {
  const uint64_t size = *(const uint64_t*)plan;
  for (uint64_t i = 0; i < blocks->count * size; ++i) {
    blocks->points[i] = scbd_uniform(blocks->words[i / size] + i % size * (UINT64_MAX / size));
  }
  return SCBD_OK;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss loss = {
      sizeof(loss), "frozen", "A loss.", "{\"properties\": {\"column\": {\"default\": \"y\"}}}",
      NULL, create_loss, describe_loss, evaluate, free, create_workspace, free, extension};
  static const scbd_simulator simulator = {
      sizeof(simulator), "frozen", NULL, "{\"properties\": {\"spread\": {\"default\": 0.25}}}",
      "spread", create_simulator, describe_simulator, simulate, free, NULL, NULL};
  static const scbd_rule rule = {
      sizeof(rule), 0, "frozen", NULL, NULL, served_size, create_plan, fill, free, NULL};
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_rule* const rules[] = {&rule, NULL};
  static const scbd_simulator* const simulators[] = {&simulator, NULL};
  static const scbd_plugin plugin = {
      sizeof(plugin), SCBD_ABI_VERSION, "frozen", "1.0", losses, rules, simulators};
  return &plugin;
}
