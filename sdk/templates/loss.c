/* The continuous ranked probability score of a model that can only be simulated. With Y and Y'
 * drawn from the model at theta, the loss is the mean over the data y of
 *
 *   E [ (|Y - y| + |Y' - y| - |Y - Y'|) / 2 ].
 *
 * `evaluate` computes what is inside the brackets; the host supplies the randomness. */
#include <math.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

/* EDIT: the options that a run file may give, as a JSON Schema. */
static const char options_schema[] =
    "{\"type\": \"object\", \"properties\": {"
    "  \"column\": {\"type\": \"string\", \"default\": \"y\","
    "               \"description\": \"The column of observations.\"}}}";

/* All that `evaluate` needs. Threads share it, so nothing may change it after `create`. */
typedef struct {
  uint64_t count;
  double data[];
} model;

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** created,
                          scbd_error* error) {
  const char* const* name = NULL;
  uint64_t name_count = 0;
  uint32_t position = 0;
  const scbd_column* column = NULL;
  (void)self;

  scbd_status status = context->option_strings(context, "column", &name, &name_count, error);
  if (status == SCBD_OK) status = context->find_column(context, name[0], &position, error);
  if (status == SCBD_OK) status = context->read_columns(context, &position, 1, 0, &column, error);
  if (status != SCBD_OK) return status;

  /* The column belongs to the host and goes away after this call. */
  model* own = malloc(sizeof(model) + column->row_count * sizeof(double));
  if (!own) return scbd_fail(error, SCBD_FAILED, "out of memory");
  own->count = column->row_count;
  memcpy(own->data, column->values, own->count * sizeof(double));
  *created = own;
  return SCBD_OK;
}

/* EDIT: the parameters, and the random inputs of one evaluation. */
static scbd_status describe(const void* created, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"mu", "sigma"};
  static const double lower[] = {-INFINITY, 0};
  (void)error;
  info->parameter_count = 2;
  info->parameter_names = names;
  info->lower = lower;
  info->input_count = 2;
  info->input_kind = SCBD_INPUT_NORMAL; /* Or SCBD_INPUT_UNIFORM. */
  info->calls_per_point = 2;
  info->observation_count = ((const model*)created)->count;
  return SCBD_OK;
}

/* EDIT: one observation from the model. All its randomness must come from the inputs. */
static double simulate(const double* theta, double z) { return theta[0] + theta[1] * z; }

/* EDIT: the loss at each point. Input j of point i is inputs[j * stride + i]. */
static scbd_status evaluate(const void* created, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  const model* own = created;
  (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) {
    const double first = simulate(batch->theta, batch->inputs[i]);
    const double second = simulate(batch->theta, batch->inputs[batch->stride + i]);
    double distance = 0;
    for (uint64_t row = 0; row < own->count; ++row) {
      distance += fabs(first - own->data[row]) + fabs(second - own->data[row]);
    }
    values[i] = (distance / (double)own->count - fabs(first - second)) / 2;
  }
  return SCBD_OK;
}

static const scbd_loss loss = {.size = sizeof(scbd_loss),
                               .name = "@NAME@",
                               .summary = "The CRPS of a normal model, by simulation.",
                               .options_schema = options_schema,
                               .create = create,
                               .describe = describe,
                               .evaluate = evaluate,
                               .destroy = free};

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "@NAME@",
                                     .version = "0.1",
                                     .losses = losses};
  (void)host_abi_version;
  return &plugin;
}
