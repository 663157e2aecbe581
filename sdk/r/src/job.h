/* One run of libscbd, on a thread of its own. R may be called only from its main thread, so the
 * simulator's callback posts each batch here and waits for that thread to fill it. Nothing in this
 * header or in job.c calls R. */
#ifndef SCBD_R_JOB_H
#define SCBD_R_JOB_H

#include <pthread.h>
#include <scbd/ext/outputs.h>
#include <scbd/host.h>

/* The functions of scbd/host.h, found when the library is opened. */
typedef struct {
  __typeof__(scbd_host_create)* host_create;
  __typeof__(scbd_host_destroy)* host_destroy;
  __typeof__(scbd_host_add_simulator)* host_add_simulator;
  __typeof__(scbd_host_add_table)* host_add_table;
  __typeof__(scbd_run_create)* run_create;
  __typeof__(scbd_run_destroy)* run_destroy;
  __typeof__(scbd_run_execute)* run_execute;
  __typeof__(scbd_run_cancel)* run_cancel;
  __typeof__(scbd_run_result)* run_result;
  __typeof__(scbd_run_summary)* run_summary;
  __typeof__(scbd_run_chain_count)* run_chain_count;
  __typeof__(scbd_run_chain)* run_chain;
  __typeof__(scbd_run_chain)* run_calibrated_chain;
  __typeof__(scbd_run_table)* run_table;
  __typeof__(scbd_run_open)* run_open;
  __typeof__(scbd_run_compare)* run_compare;
} Api;

/* Returns null, or why `path` cannot be used. The library stays loaded. */
const char* open_api(const char* path, Api* api);

/* A column as the host numbers it. One of numbers has no labels. */
typedef struct {
  char* name;
  uint64_t flags;
  uint32_t label_count;
  char** labels;
} Column;

/* The columns of one model: its outputs, where the host names them, then its covariates. */
typedef struct {
  uint64_t output_count;
  uint64_t covariate_count;
  Column* all;
} Columns;

typedef struct {
  Api api;
  scbd_host* host;
  scbd_simulator simulator;
  scbd_model_info info;
  scbd_run_options options;
  pthread_t thread;
  int started;

  pthread_mutex_t mutex; /* Guards all below. */
  pthread_cond_t changed;
  scbd_run* run;
  const scbd_batch* batch; /* Not null while the host waits for `outputs`. */
  const Columns* columns;
  double* outputs;
  scbd_outputs_info* stated; /* In place of `outputs`, when the batch is a trial. */
  scbd_status answer;
  int stopping;
  int ended;
  scbd_status status;
  char message[8192];
  char stage[32];
  char note[512]; /* The latest. */
  double share;
} Job;

/* Null when memory runs out. */
Job* job_new(const Api* api);

/* The host's, or else the number in `info`. */
uint32_t job_output_count(const Job* job, const Columns* columns);

/* Call once `host`, `info` and `options` are filled. Returns 0 or an errno. */
int job_start(Job* job);

typedef struct {
  const scbd_batch* batch; /* Null unless one waits. */
  int ended;
  char stage[32];
  char note[512]; /* The latest. */
  double share;
} JobState;

/* Waits until there is a batch or the run has ended, but at most a tenth of a second. */
JobState job_wait(Job* job);

/* Ends the wait for the batch, whose outputs are now written. */
void job_answer(Job* job, scbd_status status);

/* Cancels the run if it is still going, waits for it, and frees all. */
void job_free(Job* job);

#endif
