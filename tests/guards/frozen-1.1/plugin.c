/* A loss with every extension that 1.1 added, and a simulator with a covariate and one seed a batch.
 *
 * The simulator draws Y = slope * x + noise, and the loss is (E Y - the mean of y)^2 / 2. */
#include <math.h>
#include <scbd/ext/assumptions.h>
#include <scbd/ext/beta.h>
#include <scbd/ext/features.h>
#include <scbd/ext/rows.h>
#include <scbd/ext/scores.h>
#include <scbd/plugin.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call)                         \
  do {                                    \
    const scbd_status status = (call);    \
    if (status != SCBD_OK) return status; \
  } while (0)

enum { MOST_ROWS = 64 };

static uint64_t next_word(uint64_t* state) {
  uint64_t word = *state += 0x9e3779b97f4a7c15u;
  word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9u;
  word = (word ^ word >> 27) * 0x94d049bb133111ebu;
  return word ^ word >> 31;
}

static scbd_status create_simulator(const scbd_simulator* self, const scbd_context* context,
                                    void** model, scbd_error* error) {
  if (context->covariate_count != 1 || strcmp(context->covariate_names[0], "x") != 0 ||
      context->covariates[0]->row_count == 0) {
    return scbd_fail(error, SCBD_FAILED, "the covariates were not passed on");
  }
  *model = malloc(1);
  return SCBD_OK;
}

static scbd_status describe_simulator(const void* model, scbd_model_info* info, scbd_error* error) {
  static const char* const names[] = {"slope"};
  info->parameter_count = 1;
  info->parameter_names = names;
  info->flags = SCBD_MODEL_SEEDED | SCBD_MODEL_BATCH_SEED;
  info->covariate_count = 1;
  return SCBD_OK;
}

static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  uint64_t state = batch->seeds[0];
  for (uint64_t i = 0; i < batch->count; ++i) {
    const double noise = sqrt(12) * (scbd_uniform(next_word(&state)) - 0.5);
    outputs[i] = batch->theta[0] * batch->covariates[i] + noise;
  }
  return SCBD_OK;
}

typedef struct {
  const scbd_simulator* simulator;
  const void* simulator_model;
  uint64_t count;
  double rows[2 * MOST_ROWS], x[MOST_ROWS], mean_x, mean_y;
} loss_model;

static scbd_status create_loss(const scbd_loss* self, const scbd_context* context, void** model,
                               scbd_error* error) {
  static const char* const covariate_names[] = {"x"};
  loss_model own = {0};
  uint32_t positions[2];
  const scbd_column* columns[2];
  double lower, upper;
  TRY(context->prior_range(context, "slope", &lower, &upper, error));
  if (!(lower < 0 && upper > 0 && isfinite(upper)) || context->failures != SCBD_FAILURES_ERROR ||
      context->interrupted()) {
    return scbd_fail(error, SCBD_FAILED, "the context is wrong");
  }
  TRY(context->find_column(context, "y", &positions[0], error));
  TRY(context->find_column(context, "x", &positions[1], error));
  TRY(context->read_columns(context, positions, 2, 0, columns, error));
  TRY(context->open_conditional_simulator(context, "frozen-line", covariate_names, &columns[1], 1,
                                          &own.simulator, &own.simulator_model, error));
  own.count = columns[0]->row_count < MOST_ROWS ? columns[0]->row_count : MOST_ROWS;
  for (uint64_t i = 0; i < own.count; ++i) {
    own.mean_y += (own.rows[2 * i] = columns[0]->values[i]) / (double)own.count;
    own.mean_x += (own.x[i] = columns[1]->values[i]) / (double)own.count;
    own.rows[2 * i + 1] = (double)i;
  }
  *model = memcpy(malloc(sizeof(own)), &own, sizeof(own));
  return SCBD_OK;
}

static scbd_status describe_loss(const void* model, scbd_model_info* info, scbd_error* error) {
  const loss_model* own = model;
  TRY(own->simulator->describe(own->simulator_model, info, error));
  info->covariate_count = 0;
  info->observation_count = own->count;
  info->calls_per_point = 2;
  return SCBD_OK;
}

/* One call of the simulator, at a row that `state` picks. */
static scbd_status draw_row(const loss_model* own, const double* theta, uint64_t* state,
                            double* row, scbd_error* error) {
  const uint64_t position = next_word(state) % own->count;
  uint64_t seeds[SCBD_LANES] = {next_word(state)};
  double covariates[SCBD_LANES] = {own->x[position]}, outputs[SCBD_LANES];
  const scbd_batch batch = {sizeof(batch), 1, SCBD_LANES, theta, NULL, seeds, covariates};
  TRY(own->simulator->simulate(own->simulator_model, NULL, &batch, outputs, error));
  row[0] = outputs[0];
  row[1] = (double)position;
  return SCBD_OK;
}

static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                            double* values, scbd_error* error) {
  const loss_model* own = model;
  for (uint64_t i = 0; i < batch->count; ++i) {
    uint64_t state = batch->seeds[i];
    double first[2], second[2];
    TRY(draw_row(own, batch->theta, &state, first, error));
    TRY(draw_row(own, batch->theta, &state, second, error));
    values[i] = (first[0] - own->mean_y) * (second[0] - own->mean_y) / 2;
  }
  return SCBD_OK;
}

static scbd_status describe_rows(const void* model, scbd_rows_info* info, scbd_error* error) {
  static const char* const names[] = {"y", "x"};
  const loss_model* own = model;
  info->width = 2;
  info->output_count = info->covariate_count = 1;
  info->observed_count = own->count;
  info->observed = own->rows;
  info->covariates = own->x;
  info->names = names;
  return SCBD_OK;
}

static scbd_status simulate_rows(const void* model, void* workspace, const scbd_batch* batch,
                                 uint64_t set_size, double* rows, scbd_error* error) {
  for (uint64_t i = 0; i < batch->count; ++i) {
    uint64_t state = batch->seeds[i];
    TRY(draw_row(model, batch->theta, &state, rows + 2 * i, error));
  }
  return SCBD_OK;
}

static scbd_status create_basis(const void* model, const scbd_basis_request* request, void** basis,
                                scbd_basis_info* info, scbd_error* error) {
  *basis = malloc(1);
  info->feature_count = 1;
  return SCBD_OK;
}

static scbd_status summarise(const void* model, void* workspace, const void* basis,
                             const double* rows, uint64_t group_count, uint64_t set_size,
                             double* features, double* remainders, scbd_error* error) {
  for (uint64_t group = 0; group < group_count; ++group) {
    double sum = 0;
    for (uint64_t i = 0; i < 2 * set_size; ++i) sum += rows[2 * (2 * set_size * group + i)];
    features[group] = (sum / (double)(2 * set_size) - ((const loss_model*)model)->mean_y) / sqrt(2);
    remainders[group] = 0;
  }
  return SCBD_OK;
}

static scbd_status row_scores(const void* model, void* workspace, const double* theta,
                              uint64_t seed, double* scores, uint64_t* calls, scbd_error* error) {
  const loss_model* own = model;
  for (uint64_t i = 0; i < own->count; ++i) {
    scores[i] = pow(theta[0] * own->mean_x - own->rows[2 * i], 2) / 2;
  }
  return SCBD_OK;
}

static scbd_status own_beta(const void* model, double* beta, scbd_error* error) {
  *beta = (double)((const loss_model*)model)->count;
  return SCBD_OK;
}

static scbd_status report(const void* model, const scbd_listener* listener, scbd_error* error) {
  listener->option(listener, "settled", "11");
  listener->note(listener, "A frozen note.");
  listener->warning(listener, "frozen-doubt", "A frozen doubt.");
  return SCBD_OK;
}

static const void* extension(const void* model, const char* id) {
  static const scbd_rows rows = {sizeof(rows), describe_rows, simulate_rows};
  static const scbd_features features = {sizeof(features), create_basis, free, summarise};
  static const scbd_scores scores = {sizeof(scores), row_scores, NULL};
  static const scbd_beta beta = {sizeof(beta), own_beta};
  static const scbd_assumptions assumptions = {sizeof(assumptions), report};
  if (strcmp(id, SCBD_EXT_ROWS) == 0) return &rows;
  if (strcmp(id, SCBD_EXT_FEATURES) == 0) return &features;
  if (strcmp(id, SCBD_EXT_SCORES) == 0) return &scores;
  if (strcmp(id, SCBD_EXT_BETA) == 0) return &beta;
  return strcmp(id, SCBD_EXT_ASSUMPTIONS) == 0 ? &assumptions : NULL;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_loss loss = {sizeof(loss), "frozen-mean", NULL, NULL, NULL, create_loss,
                                 describe_loss, evaluate, free, NULL, NULL, extension};
  static const scbd_simulator simulator = {sizeof(simulator), "frozen-line", NULL, NULL, NULL,
                                           create_simulator, describe_simulator, simulate, free};
  static const scbd_loss* const losses[] = {&loss, NULL};
  static const scbd_simulator* const simulators[] = {&simulator, NULL};
  static const scbd_plugin plugin = {
      sizeof(plugin), SCBD_ABI_VERSION, "frozen", "1.1", losses, NULL, simulators};
  return &plugin;
}
