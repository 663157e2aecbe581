/* Opens a run's folder. Prints the rows of its bank, and its comparison with itself. */
#include <scbd/host.h>
#include <stdio.h>

int main(int argc, char** argv) {
  char message[1024] = "";
  scbd_error error = {sizeof(error), sizeof(message), message};
  scbd_predictive bank = {.size = sizeof(bank)};
  scbd_run *run = NULL, *comparison = NULL;
  const char *names[] = {"one", "other"}, *results[2] = {NULL}, *ranking = NULL;

  scbd_status status = scbd_run_open(argv[argc - 1], &run, &error);
  if (status == SCBD_OK) status = scbd_run_table(run, "simulations", &bank, &error);
  if (status == SCBD_OK) status = scbd_run_result(run, results, &error);
  results[1] = results[0];
  if (status == SCBD_OK) status = scbd_run_compare(names, results, 2, &comparison, &error);
  if (status == SCBD_OK) status = scbd_run_result(comparison, &ranking, &error);
  if (status == SCBD_OK) printf("[%llu, %s]", (unsigned long long)bank.row_count, ranking);
  fputs(message, stderr);
  scbd_run_destroy(comparison);
  scbd_run_destroy(run);
  return status;
}
