#define _POSIX_C_SOURCE 200809L

#include "job.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

const char* open_api(const char* path, Api* api) {
  void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (library == NULL) return dlerror();
#define FIND(name) \
  if ((*(void**)& api->name = dlsym(library, "scbd_" #name)) == NULL) return "it is too old"
  FIND(host_create);
  FIND(host_destroy);
  FIND(host_add_simulator);
  FIND(host_add_table);
  FIND(run_create);
  FIND(run_destroy);
  FIND(run_execute);
  FIND(run_cancel);
  FIND(run_result);
  FIND(run_summary);
  FIND(run_chain_count);
  FIND(run_chain);
  FIND(run_calibrated_chain);
  FIND(run_table);
  FIND(run_open);
  FIND(run_compare);
#undef FIND
  return NULL;
}

typedef struct {
  Job* job;
  Columns columns;
} Model;

static void destroy(void* given) {
  Model* model = given;
  const Columns* columns = &model->columns;
  for (uint64_t j = 0; columns->all && j < columns->output_count + columns->covariate_count; ++j) {
    for (uint32_t i = 0; i < columns->all[j].label_count; ++i) free(columns->all[j].labels[i]);
    free(columns->all[j].labels);
    free(columns->all[j].name);
  }
  free(columns->all);
  free(model);
}

/* Returns 0 when memory runs out. */
static int copy_column(const char* name, const scbd_column* given, Column* column) {
  column->flags = given->flags;
  column->name = strdup(name);
  column->labels = calloc(given->level_count + 1, sizeof(char*));
  if (column->name == NULL || column->labels == NULL) return 0;
  for (; column->label_count < given->level_count; ++column->label_count) {
    column->labels[column->label_count] = strdup(given->levels[column->label_count]);
    if (column->labels[column->label_count] == NULL) return 0;
  }
  return 1;
}

static scbd_status create(const scbd_simulator* self, const scbd_context* context, void** made,
                          scbd_error* error) {
  if (!SCBD_HAS(scbd_context, context, output_count)) {
    return scbd_fail(error, SCBD_FAILED, "this R package needs a newer scbd library");
  }
  Model* model = calloc(1, sizeof *model);
  if (model == NULL) return scbd_fail(error, SCBD_FAILED, "out of memory");
  const uint64_t outputs = context->output_count;
  const uint64_t count = outputs + context->covariate_count;
  Column* all = calloc(count + 1, sizeof *all);
  *model = (Model){self->user, {outputs, context->covariate_count, all}};
  int copied = all != NULL;
  for (uint64_t j = 0; copied && j < count; ++j) {
    copied = j < outputs ? copy_column(context->output_names[j], context->outputs[j], &all[j])
                         : copy_column(context->covariate_names[j - outputs],
                                       context->covariates[j - outputs], &all[j]);
  }
  if (!copied) {
    destroy(model);
    return scbd_fail(error, SCBD_FAILED, "out of memory");
  }
  *made = model;
  return SCBD_OK;
}

uint32_t job_output_count(const Job* job, const Columns* columns) {
  return columns->output_count > 0 ? (uint32_t)columns->output_count : job->info.output_count;
}

static scbd_status describe(const void* given, scbd_model_info* info, scbd_error* error) {
  const Model* model = given;
  scbd_model_info own = model->job->info;
  (void)error;
  own.size = info->size;
  own.output_count = job_output_count(model->job, &model->columns);
  memcpy(info, &own, own.size < sizeof own ? own.size : sizeof own);
  return SCBD_OK;
}

/* The model is serial, so there is one batch at a time. */
static scbd_status post(const Model* model, const scbd_batch* batch, double* outputs,
                        scbd_outputs_info* stated, scbd_error* error) {
  Job* job = model->job;
  pthread_mutex_lock(&job->mutex);
  job->batch = batch;
  job->columns = &model->columns;
  job->outputs = outputs;
  job->stated = stated;
  pthread_cond_broadcast(&job->changed);
  while (job->batch != NULL && !job->stopping) pthread_cond_wait(&job->changed, &job->mutex);
  const scbd_status status =
      job->batch == NULL ? job->answer : scbd_fail(error, SCBD_CANCELLED, "R stopped the run");
  job->batch = NULL;
  pthread_mutex_unlock(&job->mutex);
  return status;
}

static scbd_status simulate(const void* model, void* workspace, const scbd_batch* batch,
                            double* outputs, scbd_error* error) {
  (void)workspace;
  return post(model, batch, outputs, NULL, error);
}

static scbd_status describe_outputs(const void* model, const scbd_batch* trial,
                                    scbd_outputs_info* info, scbd_error* error) {
  info->calls = trial->count;
  return post(model, trial, NULL, info, error);
}

static const void* extension(const void* model, const char* id) {
  static const scbd_outputs outputs = {sizeof outputs, describe_outputs};
  (void)model;
  return strcmp(id, SCBD_EXT_OUTPUTS) == 0 ? &outputs : NULL;
}

static void note_progress(void* user, const scbd_progress* progress) {
  Job* job = user;
  pthread_mutex_lock(&job->mutex);
  snprintf(job->stage, sizeof job->stage, "%s", progress->stage);
  job->share = progress->share;
  if (progress->note != NULL) {
    snprintf(job->note, sizeof job->note, "%s", progress->note);
  }
  pthread_mutex_unlock(&job->mutex);
}

static void* work(void* user) {
  Job* job = user;
  scbd_error error = {sizeof error, sizeof job->message, job->message};
  scbd_run* run = NULL;
  scbd_status status = job->api.host_add_simulator(job->host, &job->simulator, &error);
  if (status == SCBD_OK) status = job->api.run_create(job->host, &job->options, &run, &error);
  if (status == SCBD_OK) {
    pthread_mutex_lock(&job->mutex);
    job->run = run;
    if (job->stopping) job->api.run_cancel(run, NULL);
    pthread_mutex_unlock(&job->mutex);
    status = job->api.run_execute(run, &error);
  }
  pthread_mutex_lock(&job->mutex);
  job->status = status;
  job->ended = 1;
  pthread_cond_broadcast(&job->changed);
  pthread_mutex_unlock(&job->mutex);
  return NULL;
}

Job* job_new(const Api* api) {
  Job* job = calloc(1, sizeof *job);
  if (job == NULL) return NULL;
  job->api = *api;
  job->simulator = (scbd_simulator){.size = sizeof job->simulator,
                                    .name = "r-function",
                                    .user = job,
                                    .create = create,
                                    .describe = describe,
                                    .simulate = simulate,
                                    .destroy = destroy,
                                    .extension = extension};
  job->info.flags = SCBD_MODEL_SERIAL | SCBD_MODEL_SEEDED | SCBD_MODEL_BATCH_SEED;
  job->options =
      (scbd_run_options){.size = sizeof job->options, .user = job, .progress = note_progress};
  pthread_mutex_init(&job->mutex, NULL);
  pthread_condattr_t attributes;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
  pthread_cond_init(&job->changed, &attributes);
  pthread_condattr_destroy(&attributes);
  return job;
}

int job_start(Job* job) {
  /* The run's threads inherit this mask, so R's signal handlers run on R's thread alone. */
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const int failure = pthread_create(&job->thread, NULL, work, job);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  job->started = failure == 0;
  return failure;
}

JobState job_wait(Job* job) {
  const long second = 1000000000;
  struct timespec deadline;
  clock_gettime(CLOCK_MONOTONIC, &deadline);
  deadline.tv_nsec += second / 10;
  deadline.tv_sec += deadline.tv_nsec / second;
  deadline.tv_nsec %= second;

  pthread_mutex_lock(&job->mutex);
  for (int late = 0; job->batch == NULL && !job->ended && !late;) {
    late = pthread_cond_timedwait(&job->changed, &job->mutex, &deadline);
  }
  JobState state = {.batch = job->batch, .ended = job->ended, .share = job->share};
  memcpy(state.stage, job->stage, sizeof state.stage);
  memcpy(state.note, job->note, sizeof state.note);
  pthread_mutex_unlock(&job->mutex);
  return state;
}

void job_answer(Job* job, scbd_status status) {
  pthread_mutex_lock(&job->mutex);
  job->answer = status;
  job->batch = NULL;
  pthread_cond_broadcast(&job->changed);
  pthread_mutex_unlock(&job->mutex);
}

void job_free(Job* job) {
  pthread_mutex_lock(&job->mutex);
  job->stopping = 1;
  if (job->run != NULL) job->api.run_cancel(job->run, NULL);
  pthread_cond_broadcast(&job->changed);
  pthread_mutex_unlock(&job->mutex);
  if (job->started) pthread_join(job->thread, NULL);
  job->api.run_destroy(job->run);
  job->api.host_destroy(job->host);
  pthread_cond_destroy(&job->changed);
  pthread_mutex_destroy(&job->mutex);
  free(job);
}
