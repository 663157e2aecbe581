/* Runs a run file, and prints the mean of the first chain's calibrated draws and the first simulated
 * column's name and mean. */
#include <scbd/host.h>
#include <stdio.h>

static double mean(const double* values, uint64_t count, uint64_t stride) {
  double sum = 0;
  for (uint64_t i = 0; i < count; ++i) sum += values[i * stride];
  return sum / (double)count;
}

int main(int argc, char** argv) {
  char message[1024] = "";
  scbd_error error = {sizeof(error), sizeof(message), message};
  scbd_run_options options = {.size = sizeof(options), .path = argv[argc - 1]};
  scbd_chain chain = {.size = sizeof(chain)};
  scbd_predictive rows = {.size = sizeof(rows)};
  scbd_host* host = NULL;
  scbd_run* run = NULL;

  scbd_status status = scbd_host_create(&host, &error);
  if (status == SCBD_OK) status = scbd_run_create(host, &options, &run, &error);
  if (status == SCBD_OK) status = scbd_run_execute(run, &error);
  if (status == SCBD_OK) status = scbd_run_calibrated_chain(run, 0, &chain, &error);
  if (status == SCBD_OK) status = scbd_run_predictive(run, &rows, &error);
  if (status == SCBD_OK) {
    printf("%.17g %s %.17g\n", mean(chain.values, chain.draw_count, chain.parameter_count),
           rows.column_names[0], mean(rows.values, rows.row_count, rows.column_count));
  }
  fputs(message, stderr);
  scbd_run_destroy(run);
  scbd_host_destroy(host);
  return status;
}
