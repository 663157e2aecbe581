/* Usage: embedder RUN.json OUTPUT.json [OVERRIDE...]
 *
 * Uses each function of the 1.0 API, with plugin.c linked in and a table "memory". Prints nothing
 * unless it fails, and writes the result and every draw to OUTPUT.json. */
#include <scbd/host.h>
#include <scbd/plugin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char message[1024];
static scbd_error error = {sizeof(error), sizeof(message), message};

static void require(scbd_status status) {
  if (status == SCBD_OK) return;
  fprintf(stderr, "%s\n", message);
  exit(status);
}

static void count_sampling(void* user, const scbd_progress* progress) {
  if (strcmp(progress->stage, "sampling") == 0 && progress->share <= 1) ++*(int*)user;
}

static void write_chain(FILE* file, const scbd_chain* chain) {
  for (uint32_t j = 0; j < chain->parameter_count + 2; ++j) {
    const char* name = j == 0 ? "lp__" : j == 1 ? "sign__" : chain->parameter_names[j - 2];
    fprintf(file, "%s\"%s\": [", j == 0 ? "{" : "], ", name);
    for (uint64_t i = 0; i < chain->draw_count; ++i) {
      const double* draw = chain->values + i * chain->parameter_count;
      fprintf(file, "%s%.17g", i == 0 ? "" : ",",
              j == 0 ? chain->log_density[i] : j == 1 ? chain->signs[i] : draw[j - 2]);
    }
  }
  fputs("]}", file);
}

int main(int count, char** words) {
  static const double y[] = {1, 2, 4, 5};
  const scbd_column column = {sizeof(column), 0, 4, y, NULL};
  const scbd_column* columns[] = {&column};
  const char* names[] = {"y"};
  const scbd_plugin* plugin = scbd_plugin_entry(SCBD_ABI_VERSION);
  scbd_host* host;
  if (count < 3) return 2;
  require(scbd_host_create(&host, &error));
  require(scbd_host_add_loss(host, plugin->losses[0], &error));
  require(scbd_host_add_rule(host, plugin->rules[0], &error));
  require(scbd_host_add_simulator(host, plugin->simulators[0], &error));
  require(scbd_host_add_plugin_folder(host, ".", &error));
  require(scbd_host_add_table(host, "memory", names, columns, 1, &error));

  int reports = 0;
  const scbd_run_options options = {sizeof(options), 0, NULL, NULL, words[1],
                                    (const char* const*)words + 3, NULL, 2, &reports,
                                    count_sampling, NULL};
  scbd_run* run;
  const char *result, *summary;
  uint32_t chains;
  require(scbd_run_create(host, &options, &run, &error));
  scbd_host_destroy(host);
  require(scbd_run_execute(run, &error));
  require(scbd_run_cancel(run, &error));
  require(scbd_run_result(run, &result, &error));
  require(scbd_run_summary(run, &summary, &error));
  require(scbd_run_chain_count(run, &chains, &error));

  FILE* file = fopen(words[2], "w");
  if (!file) return 1;
  fprintf(file, "{\"version\": \"%s\", \"reports\": %d, \"result\": %s, \"chains\": [",
          scbd_version(), reports, result);
  for (uint32_t index = 0; index < chains; ++index) {
    scbd_chain chain = {.size = sizeof(chain)};
    require(scbd_run_chain(run, index, &chain, &error));
    if (index > 0) fputs(", ", file);
    write_chain(file, &chain);
  }
  fputs("]}\n", file);
  scbd_run_destroy(run);
  return fclose(file) != 0;
}
