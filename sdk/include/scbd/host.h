/* Runs the pipeline inside your own program. Link with libscbd.
 *
 * A host holds what you add to run files: your own losses, rules, simulators and tables. A run is
 * one run file, checked, executed once and then read. Hosts and runs are independent of each other,
 * so any number may work at once. The library never prints, exits, installs a signal handler or
 * changes the locale, and it writes files only to an `output_folder`.
 *
 * `error` may be null. Any other null pointer, and a call out of order, gives SCBD_BAD_INPUT. */
#ifndef SCBD_HOST_H
#define SCBD_HOST_H

#include "loss.h"
#include "rule.h"
#include "simulator.h"

typedef struct scbd_host scbd_host;
typedef struct scbd_run scbd_run;

/* The library's release, such as "1.0.0". Static. Any thread. */
SCBD_EXPORT const char* scbd_version(void);

/* Every call on a host but `destroy` may come from many threads at once. */
SCBD_EXPORT scbd_status scbd_host_create(scbd_host** host, scbd_error* error);

/* Accepts null. The host's runs stay valid. */
SCBD_EXPORT void scbd_host_destroy(scbd_host* host);

/* Each takes the table that a plugin would offer, which then hides any library's of that name.
 * It stays yours, and must outlive the host and its runs. */
SCBD_EXPORT scbd_status scbd_host_add_loss(scbd_host* host, const scbd_loss* loss,
                                           scbd_error* error);
SCBD_EXPORT scbd_status scbd_host_add_rule(scbd_host* host, const scbd_rule* rule,
                                           scbd_error* error);
SCBD_EXPORT scbd_status scbd_host_add_simulator(scbd_host* host, const scbd_simulator* simulator,
                                                scbd_error* error);

/* Searches this folder for plugins, as --plugin-path does. */
SCBD_EXPORT scbd_status scbd_host_add_plugin_folder(scbd_host* host, const char* folder,
                                                    scbd_error* error);

/* Copies `count` columns of equal length, in which NaN marks a missing cell. A run whose
 * `loss.data` is `name` reads them in place of a file, with the same marks for missing cells.
 * `flags` say what a column's type meant. Replaces an earlier table of that name. */
SCBD_EXPORT scbd_status scbd_host_add_table(scbd_host* host, const char* name,
                                            const char* const* column_names,
                                            const scbd_column* const* columns, uint32_t count,
                                            scbd_error* error);

/* Valid during the callback. */
typedef struct scbd_progress {
  uint32_t size;
  const char* stage; /* locate, screen, audit, warmup, sampling, calibration, or one added later. */
  double share;      /* Of this stage, from 0 to 1. An estimate: it may step back. */
  double ess;        /* The least effective sample size so far, or NaN. */
  const char*
      note; /* Since 2.0. Null, or a sentence to show once, such as what the run will cost. */
} scbd_progress;

#define SCBD_RUN_RESUME 1u /* Go on from the checkpoint in `output_folder`. */
#define SCBD_RUN_FORCE 2u  /* Replace the results in `output_folder`. */
/* In place of a fit, as the commands of these names. The first makes only the table "simulations".
 * The second has a result, a summary and a report of its own, and no chains. */
#define SCBD_RUN_SIMULATE 4u
#define SCBD_RUN_RECOVER 8u

/* Zero it, set `size` and one of `json` and `path`; the rest is optional. Texts are copied. */
typedef struct scbd_run_options {
  uint32_t size;
  uint32_t flags;               /* SCBD_RUN_* */
  const char* json;             /* The text of a run file. */
  const char* folder;           /* To which paths in `json` are relative. Null: the current one. */
  const char* path;             /* Of a run file. */
  const char* const* overrides; /* Each "path.to.key=JSON", as for --set; ends with a null. */
  const char* output_folder;    /* Gets the files that the program writes. Null: none. */
  uint32_t threads;             /* 0: one for each core. */

  /* Called on the thread that calls `scbd_run_execute`: `progress` at each new stage and about
   * twenty times a second at most, `warning` once for each trouble. Both may call
   * `scbd_run_cancel`. */
  void* user;
  void (*progress)(void* user, const scbd_progress* progress);
  void (*warning)(void* user, const char* code, const char* message);
} scbd_run_options;

/* Reads the run file, loads plugins and data, and so finds bad input before any long work. On
 * failure, `*run` is null. */
SCBD_EXPORT scbd_status scbd_run_create(const scbd_host* host, const scbd_run_options* options,
                                        scbd_run** run, scbd_error* error);

/* A run that has finished already, from the folder of any release. */
SCBD_EXPORT scbd_status scbd_run_open(const char* folder, scbd_run** run, scbd_error* error);

/* Compares `count` fits, given the texts of their result.json. What it makes has finished already,
 * and has a result and a summary alone. */
SCBD_EXPORT scbd_status scbd_run_compare(const char* const* names, const char* const* results,
                                         uint32_t count, scbd_run** run, scbd_error* error);

/* Accepts null. No other call on this run may be in progress. */
SCBD_EXPORT void scbd_run_destroy(scbd_run* run);

/* Runs the whole pipeline, and returns when it ends. Once for each run; any thread. */
SCBD_EXPORT scbd_status scbd_run_execute(scbd_run* run, scbd_error* error);

/* Makes `scbd_run_execute` return SCBD_CANCELLED soon, or at once if it is called later. Does
 * nothing to a run that has ended. Any thread, or a signal handler. */
SCBD_EXPORT scbd_status scbd_run_cancel(scbd_run* run, scbd_error* error);

/* The calls below need a run whose `execute` returned SCBD_OK, and may come from many threads at
 * once. What they point to belongs to the run and lives as long. */

/* The text of result.json. */
SCBD_EXPORT scbd_status scbd_run_result(const scbd_run* run, const char** json, scbd_error* error);

/* The posterior table and the verdict, as the program prints them. For people: it may change. */
SCBD_EXPORT scbd_status scbd_run_summary(const scbd_run* run, const char** text, scbd_error* error);

/* The text of report.html. */
SCBD_EXPORT scbd_status scbd_run_report(const scbd_run* run, const char** html, scbd_error* error);

/* The draws of one chain. The posterior mean of h is sum(sign * h) / sum(sign). */
typedef struct scbd_chain {
  uint32_t size;            /* Set this before the call. */
  uint32_t parameter_count; /* Those that are not fixed. */
  const char* const* parameter_names;
  uint64_t draw_count;
  const double* values;      /* Parameter j of draw i is values[i * parameter_count + j]. */
  const int8_t* signs;       /* +1 or -1 for each draw. */
  const double* log_density; /* Stan's lp__: log |weight| + log prior + log Jacobian. */
} scbd_chain;

SCBD_EXPORT scbd_status scbd_run_chain_count(const scbd_run* run, uint32_t* count,
                                             scbd_error* error);

/* `index` counts from 0. */
SCBD_EXPORT scbd_status scbd_run_chain(const scbd_run* run, uint32_t index, scbd_chain* chain,
                                       scbd_error* error);

/* The same chain's calibrated draws, whose `log_density` is 0. A run without any gives a
 * `draw_count` of 0. */
SCBD_EXPORT scbd_status scbd_run_calibrated_chain(const scbd_run* run, uint32_t index,
                                                  scbd_chain* chain, scbd_error* error);

/* Simulated rows at posterior draws, as in predictive.csv: the outputs, then the covariates. */
typedef struct scbd_predictive {
  uint32_t size;         /* Set this before the call. */
  uint32_t column_count; /* 0 when the loss simulates no rows. */
  const char* const* column_names;
  uint64_t row_count;
  const double* values; /* Column j of row i is values[i * column_count + j]. NaN: it failed. */
  /* For each column, null for numbers. Otherwise its values are NaN or positions in this list of
   * texts, which ends with a null. */
  const char* const* const* levels;
} scbd_predictive;

SCBD_EXPORT scbd_status scbd_run_predictive(const scbd_run* run, scbd_predictive* predictive,
                                            scbd_error* error);

/* Any table that result.json lists under `tables`, such as "observed" or "simulations". Where the
 * run has none of that name, `column_count` is 0. */
SCBD_EXPORT scbd_status scbd_run_table(const scbd_run* run, const char* name,
                                       scbd_predictive* table, scbd_error* error);

#endif
