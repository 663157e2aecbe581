/* Fits a normal model to numbers in memory, then cancels a second run. Writes no file.
 *
 *   cc embed.c $(pkg-config --cflags --libs scbd) */
#include <scbd/host.h>
#include <stdio.h>
#include <string.h>

static const char run_file[] =
    "{\"seed\": 1, \"beta\": {\"per_observation\": 1},"
    " \"loss\": {\"name\": \"energy\", \"data\": \"lengths\","
    "            \"simulator\": {\"name\": \"normal\"}},"
    " \"prior\": {\"*\": {\"family\": \"uniform\", \"lower\": 0, \"upper\": 10}},"
    " \"sampler\": {\"target_ess\": 1000}}";

static scbd_status add_lengths(scbd_host* host, scbd_error* error) {
  static const double lengths[] = {5.1, 3.9, 6.2, 4.8, 5.6, 4.1, 7.0, 5.3,
                                   4.4, 5.9, 3.2, 5.0, 6.5, 4.6, 5.4, 9.9};
  const scbd_column column = {.size = sizeof(column), .row_count = 16, .values = lengths};
  const scbd_column* columns[] = {&column};
  const char* names[] = {"length"};
  return scbd_host_add_table(host, "lengths", names, columns, 1, error);
}

static void show_warning(void* user, const char* code, const char* message) {
  (void)user;
  fprintf(stderr, "warning (%s): %s\n", code, message);
}

/* Any average over draws must be weighted by their signs. */
static scbd_status print_mean(const scbd_run* run, uint32_t parameter, scbd_error* error) {
  scbd_chain chain = {.size = sizeof(chain)};
  uint32_t count = 0;
  double sum = 0;
  double signs = 0;
  scbd_status status = scbd_run_chain_count(run, &count, error);
  for (uint32_t index = 0; status == SCBD_OK && index < count; ++index) {
    status = scbd_run_chain(run, index, &chain, error);
    for (uint64_t i = 0; status == SCBD_OK && i < chain.draw_count; ++i) {
      sum += chain.signs[i] * chain.values[i * chain.parameter_count + parameter];
      signs += chain.signs[i];
    }
  }
  if (status == SCBD_OK) printf("mean of %s: %f\n", chain.parameter_names[parameter], sum / signs);
  return status;
}

static scbd_status fit(const scbd_host* host, scbd_error* error) {
  const scbd_run_options options = {
      .size = sizeof(options), .json = run_file, .warning = show_warning};
  scbd_run* run = NULL;
  const char* summary = NULL;
  scbd_status status = scbd_run_create(host, &options, &run, error);
  if (status == SCBD_OK) status = scbd_run_execute(run, error);
  if (status == SCBD_OK) status = scbd_run_summary(run, &summary, error);
  if (status == SCBD_OK) {
    puts(summary);
    status = print_mean(run, 0, error);
  }
  scbd_run_destroy(run);
  return status;
}

static void cancel_in_audit(void* user, const scbd_progress* progress) {
  if (strcmp(progress->stage, "audit") == 0) scbd_run_cancel(*(scbd_run**)user, NULL);
}

static scbd_status start_and_cancel(const scbd_host* host, scbd_error* error) {
  scbd_run* run = NULL;
  const scbd_run_options options = {
      .size = sizeof(options), .json = run_file, .user = &run, .progress = cancel_in_audit};
  scbd_status status = scbd_run_create(host, &options, &run, error);
  if (status == SCBD_OK) status = scbd_run_execute(run, error);
  scbd_run_destroy(run);
  if (status == SCBD_OK) return scbd_fail(error, SCBD_FAILED, "the run was not cancelled");
  if (status != SCBD_CANCELLED) return status;
  puts("the second run was cancelled");
  return SCBD_OK;
}

int main(void) {
  char message[1024];
  scbd_error error = {.size = sizeof(error), .capacity = sizeof(message), .message = message};
  scbd_host* host = NULL;
  scbd_status status = scbd_host_create(&host, &error);
  if (status == SCBD_OK) status = add_lengths(host, &error);
  if (status == SCBD_OK) status = fit(host, &error);
  if (status == SCBD_OK) status = start_and_cancel(host, &error);
  if (status != SCBD_OK) fprintf(stderr, "error: %s\n", message);
  scbd_host_destroy(host);
  return status;
}
