/* What R calls. R/job.R checks the arguments, and runs the loop that answers batches. */
#define R_NO_REMAP
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <string.h>

#include "job.h"

static Job* job_of(SEXP handle) {
  Job* job = R_ExternalPtrAddr(handle);
  if (job == NULL) Rf_error("this run is closed");
  return job;
}

static void close_handle(SEXP handle) {
  Job* job = R_ExternalPtrAddr(handle);
  R_ClearExternalPtr(handle);
  if (job != NULL) job_free(job);
}

static SEXP close_job(SEXP handle) {
  close_handle(handle);
  return R_NilValue;
}

static SEXP utf8(const char* text) { return Rf_ScalarString(Rf_mkCharCE(text, CE_UTF8)); }

static const char* text_of(SEXP strings) { return CHAR(STRING_ELT(strings, 0)); }

/* Keeps `value` for as long as the handle. */
static SEXP keep(SEXP handle, SEXP value) {
  R_SetExternalPtrProtected(handle, Rf_cons(value, R_ExternalPtrProtected(handle)));
  return value;
}

static const char** kept_texts(SEXP handle, SEXP strings) {
  const R_xlen_t count = Rf_xlength(keep(handle, strings));
  SEXP memory = keep(handle, Rf_allocVector(RAWSXP, (count + 1) * (R_xlen_t)sizeof(char*)));
  const char** texts = (const char**)RAW(memory);
  for (R_xlen_t i = 0; i < count; ++i) texts[i] = CHAR(STRING_ELT(strings, i));
  return texts;
}

static SEXP open_job(SEXP path) {
  Api api;
  const char* problem = open_api(text_of(path), &api);
  if (problem != NULL) Rf_error("cannot use the scbd library %s: %s", text_of(path), problem);
  SEXP handle = PROTECT(R_MakeExternalPtr(job_new(&api), R_NilValue, R_NilValue));
  R_RegisterCFinalizerEx(handle, close_handle, TRUE);
  Job* job = R_ExternalPtrAddr(handle);
  if (job == NULL || api.host_create(&job->host, NULL) != SCBD_OK) Rf_error("out of memory");
  UNPROTECT(1);
  return handle;
}

/* `table` is a named list of doubles. One with the attribute `levels` holds codes from 0,
 * and each has its SCBD_CELLS_* in the attribute `flags`. */
static SEXP add_table(SEXP handle, SEXP name, SEXP table) {
  Job* job = job_of(handle);
  const int count = Rf_length(table);
  scbd_column* columns = (scbd_column*)R_alloc(count, sizeof *columns);
  const scbd_column** pointers = (const scbd_column**)R_alloc(count, sizeof(void*));
  for (int j = 0; j < count; ++j) {
    SEXP values = VECTOR_ELT(table, j);
    SEXP levels = Rf_getAttrib(values, R_LevelsSymbol);
    columns[j] = (scbd_column){sizeof *columns,
                               (uint32_t)Rf_length(levels),
                               (uint64_t)Rf_xlength(values),
                               REAL(values),
                               kept_texts(handle, levels),
                               (uint64_t)Rf_asInteger(Rf_getAttrib(values, Rf_install("flags")))};
    pointers[j] = &columns[j];
  }
  scbd_error error = {sizeof error, sizeof job->message, job->message};
  const char** names = kept_texts(handle, Rf_getAttrib(table, R_NamesSymbol));
  if (job->api.host_add_table(job->host, text_of(name), names, pointers, count, &error)) {
    Rf_error("%s", job->message);
  }
  return R_NilValue;
}

/* `counts` holds the numbers of outputs, covariates and threads, and the run's flags. */
static SEXP start_job(SEXP handle, SEXP json, SEXP parameters, SEXP folder, SEXP counts) {
  Job* job = job_of(handle);
  job->info.parameter_count = (uint32_t)Rf_length(parameters);
  job->info.parameter_names = kept_texts(handle, parameters);
  job->info.output_count = INTEGER(counts)[0];
  job->info.covariate_count = INTEGER(counts)[1];
  job->options.threads = INTEGER(counts)[2];
  job->options.flags = INTEGER(counts)[3];
  job->options.json = text_of(keep(handle, json));
  job->options.output_folder = Rf_isNull(folder) ? NULL : text_of(keep(handle, folder));
  const int failure = job_start(job);
  if (failure != 0) Rf_error("cannot start a thread: %s", strerror(failure));
  return R_NilValue;
}

/* A value for .Random.seed: R's default generators, with the Mersenne Twister's words filled by
 * SplitMix64 (Steele, Lea and Flood, 2014). set.seed() would keep only 32 bits of the seed. */
static SEXP generator_state(uint64_t seed) {
  enum { kWords = 624, kDefaultKinds = 10403 };
  SEXP state = Rf_allocVector(INTSXP, 2 + kWords);
  INTEGER(state)[0] = kDefaultKinds;
  INTEGER(state)[1] = kWords; /* All are used up, so the first draw twists them. */
  for (int i = 0; i < kWords; i += 2) {
    uint64_t mixed = seed += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111ebU;
    mixed ^= mixed >> 31;
    memcpy(INTEGER(state) + 2 + i, &mixed, sizeof mixed);
  }
  return state;
}

static SEXP doubles(const double* values, R_xlen_t count) {
  SEXP copy = Rf_allocVector(REALSXP, count);
  if (count > 0) memcpy(REAL(copy), values, count * sizeof(double));
  return copy;
}

/* The columns of the batch that waits: for each, its name, its labels and its role. */
static SEXP batch_columns(SEXP handle) {
  const Job* job = job_of(handle);
  if (job->batch == NULL) Rf_error("no batch is waiting");
  const Columns* columns = job->columns;
  const R_xlen_t count = (R_xlen_t)(columns->output_count + columns->covariate_count);
  SEXP all = PROTECT(Rf_allocVector(VECSXP, count));
  for (R_xlen_t j = 0; j < count; ++j) {
    const Column* column = &columns->all[j];
    const char* names[] = {"name", "labels", "ordered", "output", ""};
    SEXP copy = SET_VECTOR_ELT(all, j, Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(copy, 0, utf8(column->name));
    SEXP labels = SET_VECTOR_ELT(copy, 1, Rf_allocVector(STRSXP, column->label_count));
    for (uint32_t i = 0; i < column->label_count; ++i) {
      SET_STRING_ELT(labels, i, Rf_mkCharCE(column->labels[i], CE_UTF8));
    }
    SET_VECTOR_ELT(copy, 2, Rf_ScalarLogical((column->flags & SCBD_CELLS_ORDERED) != 0));
    SET_VECTOR_ELT(copy, 3, Rf_ScalarLogical((uint64_t)j < columns->output_count));
  }
  UNPROTECT(1);
  return all;
}

static SEXP next_event(SEXP handle) {
  Job* job = job_of(handle);
  R_CheckUserInterrupt();
  const JobState state = job_wait(job);
  const char* names[] = {"stage",     "share",      "status", "message", "theta", "count",
                         "generator", "covariates", "trial",  "note",    ""};
  SEXP event = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(event, 0, utf8(state.stage));
  SET_VECTOR_ELT(event, 1, Rf_ScalarReal(state.share));
  SET_VECTOR_ELT(event, 9, utf8(state.note));
  if (state.ended) {
    SET_VECTOR_ELT(event, 2, Rf_ScalarInteger(job->status));
    SET_VECTOR_ELT(event, 3, utf8(job->message));
  } else if (state.batch != NULL) {
    const scbd_batch* batch = state.batch;
    SET_VECTOR_ELT(event, 4, doubles(batch->theta, job->info.parameter_count));
    SET_VECTOR_ELT(event, 5, Rf_ScalarInteger((int)batch->count));
    SET_VECTOR_ELT(event, 6, generator_state(batch->seeds[0]));
    SEXP covariates =
        SET_VECTOR_ELT(event, 7, Rf_allocVector(VECSXP, (R_xlen_t)job->info.covariate_count));
    for (int j = 0; j < Rf_length(covariates); ++j) {
      SET_VECTOR_ELT(covariates, j,
                     doubles(batch->covariates + j * batch->stride, (R_xlen_t)batch->count));
    }
    SET_VECTOR_ELT(event, 8, Rf_ScalarLogical(job->stated != NULL));
  }
  UNPROTECT(1);
  return event;
}

/* `values` is a matrix with a row for each point, or NULL for an impossible theta. For a trial it
 * is the outputs' names, which are empty where there are none. */
static SEXP answer_batch(SEXP handle, SEXP values) {
  Job* job = job_of(handle);
  const scbd_batch* batch = job->batch; /* The host's thread leaves it alone while it waits. */
  if (batch == NULL) Rf_error("no batch is waiting");
  if (!Rf_isNull(values) && job->stated != NULL) {
    job->stated->count = (uint32_t)Rf_length(values);
    job->stated->names = kept_texts(handle, values);
  } else if (!Rf_isNull(values)) {
    const uint32_t outputs = job_output_count(job, job->columns);
    if ((uint64_t)Rf_xlength(values) != batch->count * outputs) {
      Rf_error("the answer does not fit its batch");
    }
    for (uint32_t j = 0; j < outputs; ++j) {
      memcpy(job->outputs + j * batch->stride, REAL(values) + j * batch->count,
             batch->count * sizeof(double));
    }
  }
  job_answer(job, Rf_isNull(values) ? SCBD_IMPOSSIBLE : SCBD_OK);
  return R_NilValue;
}

/* Each chain's `values` has a column for each draw. Empty when the run has no such chains. */
static SEXP read_chains(Job* job, __typeof__(scbd_run_chain)* read) {
  uint32_t count = 0;
  scbd_chain chain = {.size = sizeof chain};
  if (read(job->run, 0, &chain, NULL) == SCBD_OK && chain.draw_count > 0) {
    job->api.run_chain_count(job->run, &count, NULL);
  }
  SEXP chains = PROTECT(Rf_allocVector(VECSXP, count));
  for (uint32_t index = 0; index < count; ++index) {
    if (read(job->run, index, &chain, NULL) != SCBD_OK) Rf_error("cannot read the draws");
    const R_xlen_t draws = (R_xlen_t)chain.draw_count;
    const char* names[] = {"values", "signs", ""};
    SEXP copy = SET_VECTOR_ELT(chains, index, Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(copy, 0, doubles(chain.values, draws * chain.parameter_count));
    int* signs = INTEGER(SET_VECTOR_ELT(copy, 1, Rf_allocVector(INTSXP, draws)));
    for (R_xlen_t i = 0; i < draws; ++i) signs[i] = chain.signs[i];
  }
  UNPROTECT(1);
  return chains;
}

static SEXP read_results(SEXP handle) {
  Job* job = job_of(handle);
  const char* json = NULL;
  const char* text = NULL;
  if (job->api.run_result(job->run, &json, NULL) || job->api.run_summary(job->run, &text, NULL)) {
    Rf_error("this run has no results");
  }
  const char* names[] = {"json", "text", "chains", "calibrated_chains", ""};
  SEXP results = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(results, 0, utf8(json));
  SET_VECTOR_ELT(results, 1, utf8(text));
  SET_VECTOR_ELT(results, 2, read_chains(job, job->api.run_chain));
  SET_VECTOR_ELT(results, 3, read_chains(job, job->api.run_calibrated_chain));
  UNPROTECT(1);
  return results;
}

/* A named list of columns. One of text has codes from 0, and the attribute `levels`. */
static SEXP read_table(SEXP handle, SEXP name) {
  Job* job = job_of(handle);
  scbd_predictive table = {.size = sizeof table};
  if (job->api.run_table(job->run, text_of(name), &table, NULL))
    Rf_error("this run has no results");
  SEXP columns = PROTECT(Rf_allocVector(VECSXP, table.column_count));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, table.column_count));
  for (uint32_t j = 0; j < table.column_count; ++j) {
    SET_STRING_ELT(names, j, Rf_mkCharCE(table.column_names[j], CE_UTF8));
    SEXP column = SET_VECTOR_ELT(columns, j, Rf_allocVector(REALSXP, (R_xlen_t)table.row_count));
    double* cells = REAL(column);
    for (uint64_t i = 0; i < table.row_count; ++i)
      cells[i] = table.values[i * table.column_count + j];
    R_xlen_t count = 0;
    while (table.levels[j] != NULL && table.levels[j][count] != NULL) ++count;
    if (count == 0) continue;
    SEXP levels = PROTECT(Rf_allocVector(STRSXP, count));
    for (R_xlen_t k = 0; k < count; ++k)
      SET_STRING_ELT(levels, k, Rf_mkCharCE(table.levels[j][k], CE_UTF8));
    Rf_setAttrib(column, R_LevelsSymbol, levels);
    UNPROTECT(1);
  }
  Rf_setAttrib(columns, R_NamesSymbol, names);
  UNPROTECT(2);
  return columns;
}

/* The next two leave a finished run in the job, and return NULL, or else a message. */
static SEXP open_folder(SEXP handle, SEXP folder) {
  Job* job = job_of(handle);
  scbd_error error = {sizeof error, sizeof job->message, job->message};
  return job->api.run_open(text_of(folder), &job->run, &error) ? utf8(job->message) : R_NilValue;
}

static SEXP compare_results(SEXP handle, SEXP names, SEXP results) {
  Job* job = job_of(handle);
  scbd_error error = {sizeof error, sizeof job->message, job->message};
  const char** own_names = kept_texts(handle, names);
  return job->api.run_compare(own_names, kept_texts(handle, results), (uint32_t)Rf_length(names),
                              &job->run, &error)
             ? utf8(job->message)
             : R_NilValue;
}

void R_init_scbd(DllInfo* library) {
#define CALL(name, arguments) \
  { #name, (DL_FUNC)(void (*)(void))name, arguments }
  static const R_CallMethodDef calls[] = {
      CALL(open_job, 1),    CALL(add_table, 3),       CALL(start_job, 5),
      CALL(next_event, 1),  CALL(answer_batch, 2),    CALL(read_results, 1),
      CALL(close_job, 1),   CALL(batch_columns, 1),   CALL(read_table, 2),
      CALL(open_folder, 2), CALL(compare_results, 3), {NULL, NULL, 0}};
#undef CALL
  R_registerRoutines(library, NULL, calls, NULL, NULL);
  R_useDynamicSymbols(library, FALSE);
}
