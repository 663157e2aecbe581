/* A sound loss, simulator and weighted rule, each called "faulty". The environment variable FAULT
 * names the one fault that they then have. */
#include <fenv.h>
#include <math.h>
#include <scbd/ext/prepare.h>
#include <scbd/ext/reference.h>
#include <scbd/plugin.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char* chosen = "";
static int fault(const char* name) { return strcmp(chosen, name) == 0; }

__attribute__((constructor)) static void on_load(void) {
  if (getenv("FAULT")) chosen = getenv("FAULT");
  if (fault("mode-on-load")) fesetround(FE_UPWARD);
  if (fault("crash-on-load")) abort();
}

/* A model is the constant that it adds to the loss. */
static double no_offset = 0;
static double wrong_offset = 0.05;

static scbd_status create(const scbd_loss* self, const scbd_context* context, void** model,
                          scbd_error* error) {
  (void)self;
  if (fault("needs-big-table")) {
    const uint32_t first = 0;
    const scbd_column* column = NULL;
    const scbd_status status = context->read_columns(context, &first, 1, 0, &column, error);
    if (status != SCBD_OK) return status;
    if (column->row_count < 500) return scbd_fail(error, SCBD_BAD_INPUT, "needs 500 rows");
  }
  *model = &no_offset;
  return SCBD_OK;
}

static void destroy(void* model) {
  (void)model;
  if (fault("crash-on-destroy")) abort();
}

static scbd_status describe(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"theta"};
  (void)model, (void)error;
  info->parameter_count = 1;
  info->parameter_names = names;
  info->input_count = 1;
  info->output_count = 2;
  info->flags = fault("declared-race") ? SCBD_MODEL_SERIAL : 0;
  return SCBD_OK;
}

static void race(const scbd_batch* batch, double* values) {
  static volatile double shared;
  for (uint64_t i = 0; i < batch->count; ++i) {
    shared = values[i];
    values[i] = shared + 0 * sin(values[i]);
    values[i] = shared;
  }
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  (void)workspace;
  for (uint64_t i = 0; i < batch->count; ++i) {
    values[i] = batch->theta[0] * batch->theta[0] + batch->inputs[i] + *(const double*)model;
    if (batch->inputs[i] > 0.999 && fault("nan")) values[i] = NAN;
    if (batch->inputs[i] < 1e-12 && fault("infinite-in-tail")) values[i] = INFINITY;
  }
  if (fault("crash")) raise(SIGSEGV);
  if (fault("exit")) exit(0);
  while (fault("hang")) pause();
  if (fault("chatter") && batch->count == 1) puts("hello from the plugin");
  if (fault("error")) return scbd_fail(error, SCBD_FAILED, "the solver diverged");
  if (fault("overrun")) values[(batch->count + SCBD_LANES - 1) / SCBD_LANES * SCBD_LANES] = 0;
  if (fault("underrun")) values[-1] = 0;
  if (fault("writes-inputs")) *(double*)batch->inputs = 0.5;
  if (fault("hidden-state")) values[0] += 1e-6 * rand() / RAND_MAX;
  if (fault("batch-dependent")) values[0] += 1e-6 * (double)batch->count;
  if (fault("race") || fault("declared-race")) race(batch, values);
  if (fault("mode-in-call")) fesetround(FE_UPWARD);
  return fault("impossible-by-input") && batch->inputs[0] < 0.3 ? SCBD_IMPOSSIBLE : SCBD_OK;
}

static scbd_status reference(const void* model, void* workspace, const double* theta, double* value,
                             scbd_error* error) {
  (void)model, (void)workspace, (void)error;
  *value = theta[0] * theta[0] + 0.5 + (fault("biased-reference") ? 0.01 : 0);
  return SCBD_OK;
}

static scbd_status prepare(const void* model, const double* centre, void** prepared,
                           scbd_error* error) {
  (void)model, (void)centre, (void)error;
  *prepared = &wrong_offset;
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_reference exact = {sizeof(scbd_reference), reference};
  static const scbd_prepare biased = {sizeof(scbd_prepare), prepare};
  (void)model;
  if (strcmp(id, SCBD_EXT_PREPARE) == 0 && fault("biased-prepare")) return &biased;
  return strcmp(id, SCBD_EXT_REFERENCE) == 0 ? &exact : NULL;
}

static scbd_status create_simulator(const scbd_simulator* self, const scbd_context* context,
                                    void** model, scbd_error* error) {
  (void)self, (void)context, (void)error;
  *model = &no_offset;
  return SCBD_OK;
}

static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  double* second = outputs + (fault("ignores-stride") ? batch->count : batch->stride);
  (void)model, (void)workspace, (void)error;
  for (uint64_t i = 0; i < batch->count; ++i) {
    outputs[i] = batch->theta[0] + batch->inputs[i];
    second[i] = fault("nan-second-output") ? NAN : batch->inputs[i];
  }
  return SCBD_OK;
}

static uint64_t served_size(const scbd_rule* self, uint32_t dimension, uint64_t at_least) {
  (void)self;
  return dimension <= 2 ? at_least : 0;
}

static scbd_status create_plan(const scbd_rule* self, uint32_t dimension, uint64_t block_size,
                               void** plan, uint64_t* words_per_block, scbd_error* error) {
  uint64_t* shape = malloc(2 * sizeof(uint64_t));
  (void)self;
  if (!shape) return scbd_fail(error, SCBD_FAILED, "out of memory");
  shape[0] = dimension;
  shape[1] = block_size;
  *words_per_block = dimension * block_size;
  *plan = shape;
  return SCBD_OK;
}

/* The first coordinate is u^2, whose weight is 2 u. */
static scbd_status fill(const void* plan, const scbd_blocks* blocks, scbd_error* error) {
  const uint64_t dimension = ((const uint64_t*)plan)[0];
  const uint64_t size = ((const uint64_t*)plan)[1];
  const int shared = fault("shared-words"), diagonal = fault("diagonal"), grid = fault("grid");
  const int closed = fault("closed-cube"), unweighted = fault("non-uniform");
  const int narrow = fault("narrow");
  (void)error;
  for (uint64_t i = 0; i < blocks->count * size; ++i) {
    for (uint64_t j = 0; j < dimension; ++j) {
      const uint64_t word = blocks->words[(shared ? i % size : i) * dimension + (diagonal ? 0 : j)];
      double u = closed ? (double)(word >> 11) / 9007199254740992.0 : scbd_uniform(word);
      if (narrow) u = 0.9 + u / 1000;
      if (grid && j == 1) u = (floor(16 * u) + 0.5) / 16;
      blocks->points[j * blocks->stride + i] = j == 0 && !diagonal ? u * u : u;
      if (j == 0) blocks->weights[i] = unweighted || diagonal ? 1 : 2 * u;
    }
  }
  if (fault("rule-overrun")) blocks->points[blocks->count * size] = 0.5;
  return SCBD_OK;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static scbd_loss loss = {sizeof(scbd_loss), "faulty", .create = create,      describe,
                           evaluate,          destroy,  .extension = extension};
  static const scbd_simulator simulator = {
      sizeof(scbd_simulator), "faulty", .create = create_simulator, describe, simulate, destroy};
  static const scbd_rule rule = {sizeof(scbd_rule),
                                 SCBD_RULE_WEIGHTED,
                                 "faulty",
                                 .served_size = served_size,
                                 create_plan,
                                 fill,
                                 free};
  static const scbd_loss* losses[] = {&loss, NULL, NULL};
  static const scbd_rule* const rules[] = {&rule, NULL};
  static const scbd_simulator* const simulators[] = {&simulator, NULL};
  static scbd_plugin plugin = {sizeof(scbd_plugin), SCBD_ABI_VERSION, "faulty", "1"};
  /* KIND keeps a test to the entry that it is about. */
  const char* kind = getenv("KIND");
  (void)host_abi_version;
  plugin.losses = !kind || strcmp(kind, "loss") == 0 ? losses : NULL;
  plugin.rules = !kind || strcmp(kind, "rule") == 0 ? rules : NULL;
  plugin.simulators = !kind || strcmp(kind, "simulator") == 0 ? simulators : NULL;

  if (fault("abi-version")) plugin.abi_version = SCBD_ABI_VERSION + 1;
  if (fault("size-unset")) loss.size = 0;
  if (fault("size-odd")) loss.size = sizeof(scbd_loss) - 1;
  if (fault("no-evaluate")) loss.evaluate = NULL;
  if (fault("listed-twice")) losses[1] = &loss;
  if (fault("schema-syntax")) loss.options_schema = "{\"type\": ";
  if (fault("schema-keyword")) loss.options_schema = "{\"properties\": {\"a\": {\"type\": \"x\"}}}";
  if (fault("schema-default")) {
    loss.options_schema = "{\"properties\": {\"a\": {\"minimum\": 1, \"default\": 0}}}";
  }
  return fault("refuses-host") ? NULL : &plugin;
}
