// The released layout of every struct of the SDK, on 64-bit systems, and the values of its
// constants. Built plugins depend on these. A struct's size may grow with fields at its end;
// nothing else here may ever change.
#include <scbd/ext/assumptions.h>
#include <scbd/ext/beta.h>
#include <scbd/ext/cross.h>
#include <scbd/ext/discrepancy.h>
#include <scbd/ext/features.h>
#include <scbd/ext/gradient.h>
#include <scbd/ext/learner.h>
#include <scbd/ext/outputs.h>
#include <scbd/ext/population.h>
#include <scbd/ext/prepare.h>
#include <scbd/ext/reference.h>
#include <scbd/ext/rows.h>
#include <scbd/ext/scores.h>
#include <scbd/ext/start.h>
#include <scbd/host.h>
#include <scbd/plugin.h>

#define SCBD_SIZE(type, bytes) static_assert(sizeof(void*) != 8 || sizeof(type) == (bytes))
#define SCBD_FIELD(type, field, offset, bytes) \
  static_assert(sizeof(void*) != 8 ||          \
                (offsetof(type, field) == (offset) && sizeof(decltype(type::field)) == (bytes)))

SCBD_SIZE(scbd_error, 16);
SCBD_FIELD(scbd_error, size, 0, 4);
SCBD_FIELD(scbd_error, capacity, 4, 4);
SCBD_FIELD(scbd_error, message, 8, 8);

SCBD_SIZE(scbd_model_info, 72);
SCBD_FIELD(scbd_model_info, size, 0, 4);
SCBD_FIELD(scbd_model_info, parameter_count, 4, 4);
SCBD_FIELD(scbd_model_info, parameter_names, 8, 8);
SCBD_FIELD(scbd_model_info, lower, 16, 8);
SCBD_FIELD(scbd_model_info, upper, 24, 8);
SCBD_FIELD(scbd_model_info, input_count, 32, 4);
SCBD_FIELD(scbd_model_info, input_kind, 36, 4);
SCBD_FIELD(scbd_model_info, flags, 40, 4);
SCBD_FIELD(scbd_model_info, output_count, 44, 4);
SCBD_FIELD(scbd_model_info, observation_count, 48, 8);
SCBD_FIELD(scbd_model_info, calls_per_point, 56, 8);
SCBD_FIELD(scbd_model_info, covariate_count, 64, 8);

SCBD_SIZE(scbd_batch, 56);
SCBD_FIELD(scbd_batch, size, 0, 4);
SCBD_FIELD(scbd_batch, count, 8, 8);
SCBD_FIELD(scbd_batch, stride, 16, 8);
SCBD_FIELD(scbd_batch, theta, 24, 8);
SCBD_FIELD(scbd_batch, inputs, 32, 8);
SCBD_FIELD(scbd_batch, seeds, 40, 8);
SCBD_FIELD(scbd_batch, covariates, 48, 8);

SCBD_SIZE(scbd_column, 40);
SCBD_FIELD(scbd_column, size, 0, 4);
SCBD_FIELD(scbd_column, level_count, 4, 4);
SCBD_FIELD(scbd_column, row_count, 8, 8);
SCBD_FIELD(scbd_column, values, 16, 8);
SCBD_FIELD(scbd_column, levels, 24, 8);
SCBD_FIELD(scbd_column, flags, 32, 8);

SCBD_SIZE(scbd_simulated_table, 48);
SCBD_FIELD(scbd_simulated_table, size, 0, 4);
SCBD_FIELD(scbd_simulated_table, output_count, 4, 4);
SCBD_FIELD(scbd_simulated_table, covariate_count, 8, 4);
SCBD_FIELD(scbd_simulated_table, flags, 12, 4);
SCBD_FIELD(scbd_simulated_table, names, 16, 8);
SCBD_FIELD(scbd_simulated_table, columns, 24, 8);
SCBD_FIELD(scbd_simulated_table, simulator, 32, 8);
SCBD_FIELD(scbd_simulated_table, model, 40, 8);

SCBD_SIZE(scbd_context, 168);
SCBD_FIELD(scbd_context, size, 0, 4);
SCBD_FIELD(scbd_context, column_count, 4, 4);
SCBD_FIELD(scbd_context, column_names, 8, 8);
SCBD_FIELD(scbd_context, column_kinds, 16, 8);
SCBD_FIELD(scbd_context, options, 24, 8);
SCBD_FIELD(scbd_context, folder, 32, 8);
SCBD_FIELD(scbd_context, host, 40, 8);
SCBD_FIELD(scbd_context, option_numbers, 48, 8);
SCBD_FIELD(scbd_context, option_strings, 56, 8);
SCBD_FIELD(scbd_context, find_column, 64, 8);
SCBD_FIELD(scbd_context, read_columns, 72, 8);
SCBD_FIELD(scbd_context, open_simulator, 80, 8);
SCBD_FIELD(scbd_context, interrupted, 88, 8);
SCBD_FIELD(scbd_context, open_conditional_simulator, 96, 8);
SCBD_FIELD(scbd_context, covariate_names, 104, 8);
SCBD_FIELD(scbd_context, covariates, 112, 8);
SCBD_FIELD(scbd_context, covariate_count, 120, 4);
SCBD_FIELD(scbd_context, failures, 124, 4);
SCBD_FIELD(scbd_context, prior_range, 128, 8);
SCBD_FIELD(scbd_context, open_simulated_table, 136, 8);
SCBD_FIELD(scbd_context, output_names, 144, 8);
SCBD_FIELD(scbd_context, outputs, 152, 8);
SCBD_FIELD(scbd_context, output_count, 160, 8);

SCBD_SIZE(scbd_loss, 96);
SCBD_FIELD(scbd_loss, size, 0, 4);
SCBD_FIELD(scbd_loss, name, 8, 8);
SCBD_FIELD(scbd_loss, summary, 16, 8);
SCBD_FIELD(scbd_loss, options_schema, 24, 8);
SCBD_FIELD(scbd_loss, user, 32, 8);
SCBD_FIELD(scbd_loss, create, 40, 8);
SCBD_FIELD(scbd_loss, describe, 48, 8);
SCBD_FIELD(scbd_loss, evaluate, 56, 8);
SCBD_FIELD(scbd_loss, destroy, 64, 8);
SCBD_FIELD(scbd_loss, create_workspace, 72, 8);
SCBD_FIELD(scbd_loss, destroy_workspace, 80, 8);
SCBD_FIELD(scbd_loss, extension, 88, 8);

SCBD_SIZE(scbd_simulator, 96);
SCBD_FIELD(scbd_simulator, size, 0, 4);
SCBD_FIELD(scbd_simulator, name, 8, 8);
SCBD_FIELD(scbd_simulator, summary, 16, 8);
SCBD_FIELD(scbd_simulator, options_schema, 24, 8);
SCBD_FIELD(scbd_simulator, user, 32, 8);
SCBD_FIELD(scbd_simulator, create, 40, 8);
SCBD_FIELD(scbd_simulator, describe, 48, 8);
SCBD_FIELD(scbd_simulator, simulate, 56, 8);
SCBD_FIELD(scbd_simulator, destroy, 64, 8);
SCBD_FIELD(scbd_simulator, create_workspace, 72, 8);
SCBD_FIELD(scbd_simulator, destroy_workspace, 80, 8);
SCBD_FIELD(scbd_simulator, extension, 88, 8);

SCBD_SIZE(scbd_blocks, 48);
SCBD_FIELD(scbd_blocks, size, 0, 4);
SCBD_FIELD(scbd_blocks, count, 8, 8);
SCBD_FIELD(scbd_blocks, words, 16, 8);
SCBD_FIELD(scbd_blocks, stride, 24, 8);
SCBD_FIELD(scbd_blocks, points, 32, 8);
SCBD_FIELD(scbd_blocks, weights, 40, 8);

SCBD_SIZE(scbd_rule, 72);
SCBD_FIELD(scbd_rule, size, 0, 4);
SCBD_FIELD(scbd_rule, flags, 4, 4);
SCBD_FIELD(scbd_rule, name, 8, 8);
SCBD_FIELD(scbd_rule, summary, 16, 8);
SCBD_FIELD(scbd_rule, user, 24, 8);
SCBD_FIELD(scbd_rule, served_size, 32, 8);
SCBD_FIELD(scbd_rule, create, 40, 8);
SCBD_FIELD(scbd_rule, fill, 48, 8);
SCBD_FIELD(scbd_rule, destroy, 56, 8);
SCBD_FIELD(scbd_rule, preferred_size, 64, 8);

SCBD_SIZE(scbd_plugin, 48);
SCBD_FIELD(scbd_plugin, size, 0, 4);
SCBD_FIELD(scbd_plugin, abi_version, 4, 4);
SCBD_FIELD(scbd_plugin, name, 8, 8);
SCBD_FIELD(scbd_plugin, version, 16, 8);
SCBD_FIELD(scbd_plugin, losses, 24, 8);
SCBD_FIELD(scbd_plugin, rules, 32, 8);
SCBD_FIELD(scbd_plugin, simulators, 40, 8);

SCBD_SIZE(scbd_progress, 40);
SCBD_FIELD(scbd_progress, size, 0, 4);
SCBD_FIELD(scbd_progress, stage, 8, 8);
SCBD_FIELD(scbd_progress, share, 16, 8);
SCBD_FIELD(scbd_progress, ess, 24, 8);
SCBD_FIELD(scbd_progress, note, 32, 8);

SCBD_SIZE(scbd_run_options, 80);
SCBD_FIELD(scbd_run_options, size, 0, 4);
SCBD_FIELD(scbd_run_options, flags, 4, 4);
SCBD_FIELD(scbd_run_options, json, 8, 8);
SCBD_FIELD(scbd_run_options, folder, 16, 8);
SCBD_FIELD(scbd_run_options, path, 24, 8);
SCBD_FIELD(scbd_run_options, overrides, 32, 8);
SCBD_FIELD(scbd_run_options, output_folder, 40, 8);
SCBD_FIELD(scbd_run_options, threads, 48, 4);
SCBD_FIELD(scbd_run_options, user, 56, 8);
SCBD_FIELD(scbd_run_options, progress, 64, 8);
SCBD_FIELD(scbd_run_options, warning, 72, 8);

SCBD_SIZE(scbd_chain, 48);
SCBD_FIELD(scbd_chain, size, 0, 4);
SCBD_FIELD(scbd_chain, parameter_count, 4, 4);
SCBD_FIELD(scbd_chain, parameter_names, 8, 8);
SCBD_FIELD(scbd_chain, draw_count, 16, 8);
SCBD_FIELD(scbd_chain, values, 24, 8);
SCBD_FIELD(scbd_chain, signs, 32, 8);
SCBD_FIELD(scbd_chain, log_density, 40, 8);

SCBD_SIZE(scbd_predictive, 40);
SCBD_FIELD(scbd_predictive, size, 0, 4);
SCBD_FIELD(scbd_predictive, column_count, 4, 4);
SCBD_FIELD(scbd_predictive, column_names, 8, 8);
SCBD_FIELD(scbd_predictive, row_count, 16, 8);
SCBD_FIELD(scbd_predictive, values, 24, 8);
SCBD_FIELD(scbd_predictive, levels, 32, 8);

SCBD_SIZE(scbd_cross, 16);
SCBD_FIELD(scbd_cross, size, 0, 4);
SCBD_FIELD(scbd_cross, estimate, 8, 8);

SCBD_SIZE(scbd_discrepancy, 16);
SCBD_FIELD(scbd_discrepancy, size, 0, 4);
SCBD_FIELD(scbd_discrepancy, distance, 8, 8);

SCBD_SIZE(scbd_gradient, 24);
SCBD_FIELD(scbd_gradient, size, 0, 4);
SCBD_FIELD(scbd_gradient, gradient, 8, 8);
SCBD_FIELD(scbd_gradient, bound, 16, 8);

SCBD_SIZE(scbd_population, 16);
SCBD_FIELD(scbd_population, size, 0, 4);
SCBD_FIELD(scbd_population, log_mgf, 8, 8);

SCBD_SIZE(scbd_listener, 40);
SCBD_FIELD(scbd_listener, size, 0, 4);
SCBD_FIELD(scbd_listener, host, 8, 8);
SCBD_FIELD(scbd_listener, option, 16, 8);
SCBD_FIELD(scbd_listener, note, 24, 8);
SCBD_FIELD(scbd_listener, warning, 32, 8);

SCBD_SIZE(scbd_assumptions, 16);
SCBD_FIELD(scbd_assumptions, size, 0, 4);
SCBD_FIELD(scbd_assumptions, report, 8, 8);

SCBD_SIZE(scbd_scores, 24);
SCBD_FIELD(scbd_scores, size, 0, 4);
SCBD_FIELD(scbd_scores, row_scores, 8, 8);
SCBD_FIELD(scbd_scores, row_counts, 16, 8);

SCBD_SIZE(scbd_density_info, 32);
SCBD_FIELD(scbd_density_info, size, 0, 4);
SCBD_FIELD(scbd_density_info, flags, 4, 4);
SCBD_FIELD(scbd_density_info, output_count, 8, 4);
SCBD_FIELD(scbd_density_info, covariate_count, 12, 4);
SCBD_FIELD(scbd_density_info, columns, 16, 8);
SCBD_FIELD(scbd_density_info, names, 24, 8);

SCBD_SIZE(scbd_density_rows, 32);
SCBD_FIELD(scbd_density_rows, size, 0, 4);
SCBD_FIELD(scbd_density_rows, count, 8, 8);
SCBD_FIELD(scbd_density_rows, stride, 16, 8);
SCBD_FIELD(scbd_density_rows, cells, 24, 8);

SCBD_SIZE(scbd_density, 40);
SCBD_FIELD(scbd_density, size, 0, 4);
SCBD_FIELD(scbd_density, describe, 8, 8);
SCBD_FIELD(scbd_density, log_densities, 16, 8);
SCBD_FIELD(scbd_density, cell_widths, 24, 8);
SCBD_FIELD(scbd_density, cell_ranks, 32, 8);

SCBD_SIZE(scbd_simulations, 80);
SCBD_FIELD(scbd_simulations, size, 0, 4);
SCBD_FIELD(scbd_simulations, flags, 4, 4);
SCBD_FIELD(scbd_simulations, fit_index, 8, 4);
SCBD_FIELD(scbd_simulations, fit_count, 12, 4);
SCBD_FIELD(scbd_simulations, seed, 16, 8);
SCBD_FIELD(scbd_simulations, batch_count, 24, 8);
SCBD_FIELD(scbd_simulations, batch_ends, 32, 8);
SCBD_FIELD(scbd_simulations, thetas, 40, 8);
SCBD_FIELD(scbd_simulations, lower, 48, 8);
SCBD_FIELD(scbd_simulations, upper, 56, 8);
SCBD_FIELD(scbd_simulations, rows, 64, 8);
SCBD_FIELD(scbd_simulations, summary_count, 72, 8);

SCBD_SIZE(scbd_learner, 32);
SCBD_FIELD(scbd_learner, size, 0, 4);
SCBD_FIELD(scbd_learner, begin_fit, 8, 8);
SCBD_FIELD(scbd_learner, advance, 16, 8);
SCBD_FIELD(scbd_learner, destroy_fit, 24, 8);

SCBD_SIZE(scbd_outputs_info, 24);
SCBD_FIELD(scbd_outputs_info, size, 0, 4);
SCBD_FIELD(scbd_outputs_info, count, 4, 4);
SCBD_FIELD(scbd_outputs_info, names, 8, 8);
SCBD_FIELD(scbd_outputs_info, calls, 16, 8);

SCBD_SIZE(scbd_outputs, 16);
SCBD_FIELD(scbd_outputs, size, 0, 4);
SCBD_FIELD(scbd_outputs, describe, 8, 8);

SCBD_SIZE(scbd_beta, 16);
SCBD_FIELD(scbd_beta, size, 0, 4);
SCBD_FIELD(scbd_beta, value, 8, 8);

SCBD_SIZE(scbd_rows_info, 64);
SCBD_FIELD(scbd_rows_info, size, 0, 4);
SCBD_FIELD(scbd_rows_info, width, 4, 4);
SCBD_FIELD(scbd_rows_info, output_count, 8, 4);
SCBD_FIELD(scbd_rows_info, covariate_count, 12, 4);
SCBD_FIELD(scbd_rows_info, input_count, 16, 4);
SCBD_FIELD(scbd_rows_info, observed_count, 24, 8);
SCBD_FIELD(scbd_rows_info, observed, 32, 8);
SCBD_FIELD(scbd_rows_info, covariates, 40, 8);
SCBD_FIELD(scbd_rows_info, names, 48, 8);
SCBD_FIELD(scbd_rows_info, robust_alternative, 56, 8);

SCBD_SIZE(scbd_rows, 24);
SCBD_FIELD(scbd_rows, size, 0, 4);
SCBD_FIELD(scbd_rows, describe, 8, 8);
SCBD_FIELD(scbd_rows, simulate, 16, 8);

SCBD_SIZE(scbd_basis_request, 48);
SCBD_FIELD(scbd_basis_request, size, 0, 4);
SCBD_FIELD(scbd_basis_request, flags, 4, 4);
SCBD_FIELD(scbd_basis_request, most_features, 8, 4);
SCBD_FIELD(scbd_basis_request, smoothing, 16, 8);
SCBD_FIELD(scbd_basis_request, beta, 24, 8);
SCBD_FIELD(scbd_basis_request, rows, 32, 8);
SCBD_FIELD(scbd_basis_request, row_count, 40, 8);

SCBD_SIZE(scbd_basis_info, 16);
SCBD_FIELD(scbd_basis_info, size, 0, 4);
SCBD_FIELD(scbd_basis_info, feature_count, 4, 4);
SCBD_FIELD(scbd_basis_info, least_loss, 8, 8);

SCBD_SIZE(scbd_features, 32);
SCBD_FIELD(scbd_features, size, 0, 4);
SCBD_FIELD(scbd_features, create_basis, 8, 8);
SCBD_FIELD(scbd_features, destroy_basis, 16, 8);
SCBD_FIELD(scbd_features, summarise, 24, 8);

SCBD_SIZE(scbd_prepare, 16);
SCBD_FIELD(scbd_prepare, size, 0, 4);
SCBD_FIELD(scbd_prepare, prepare, 8, 8);

SCBD_SIZE(scbd_reference, 16);
SCBD_FIELD(scbd_reference, size, 0, 4);
SCBD_FIELD(scbd_reference, loss, 8, 8);

SCBD_SIZE(scbd_start, 24);
SCBD_FIELD(scbd_start, size, 0, 4);
SCBD_FIELD(scbd_start, suggest, 8, 8);
SCBD_FIELD(scbd_start, suggest_others, 16, 8);

static_assert(SCBD_ABI_VERSION == 1);
static_assert(SCBD_OK == 0);
static_assert(SCBD_FAILED == 1);
static_assert(SCBD_BAD_INPUT == 2);
static_assert(SCBD_NO_CONFIGURATION == 3);
static_assert(SCBD_IMPOSSIBLE == 4);
static_assert(SCBD_CANCELLED == 130);
static_assert(SCBD_INPUT_UNIFORM == 0);
static_assert(SCBD_INPUT_NORMAL == 1);
static_assert(SCBD_MODEL_SEEDED == 1);
static_assert(SCBD_MODEL_SERIAL == 2);
static_assert(SCBD_LANES == 8);
static_assert(SCBD_COLUMN_NUMBERS == 0);
static_assert(SCBD_COLUMN_TEXT == 1);
static_assert(SCBD_COLUMN_ROW_NAMES == 2);
static_assert(SCBD_READ_TEXT == 1);
static_assert(SCBD_READ_DECLARED == 2);
static_assert(SCBD_CELLS_ORDERED == 1);
static_assert(SCBD_CELLS_LOGICAL == 2);
static_assert(SCBD_CELLS_TIME == 4);
static_assert(SCBD_CELLS_MIXED == 8);
static_assert(SCBD_CELLS_INTEGER == 16);
static_assert(SCBD_CELLS_REAL == 32);
static_assert(SCBD_CELLS_RANKED == 64);
static_assert(SCBD_RULE_IID == 1);
static_assert(SCBD_RULE_PERIODIC == 2);
static_assert(SCBD_RULE_WEIGHTED == 4);
static_assert(SCBD_RUN_RESUME == 1);
static_assert(SCBD_RUN_FORCE == 2);
static_assert(SCBD_RUN_SIMULATE == 4);
static_assert(SCBD_RUN_RECOVER == 8);
static_assert(SCBD_MODEL_BATCH_SEED == 4);
static_assert(SCBD_BASIS_PLAIN == 1);
static_assert(SCBD_FAILURES_ERROR == 0);
static_assert(SCBD_FAILURES_REDRAW == 1);
static_assert(SCBD_FAILURES_PENALISE == 2);
static_assert(SCBD_DENSITY_OUTLIERS == 1);
static_assert(SCBD_DENSITY_SERIES == 2);
static_assert(SCBD_TAKES_GAPS == 1);
static_assert(SCBD_FIT_QUICKLY == 1);
