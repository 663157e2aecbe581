/* Loss extension: a loss that averages a finite population, whose iid target is then exact. */
#ifndef SCBD_EXT_POPULATION_H
#define SCBD_EXT_POPULATION_H

#include "../model.h"

#define SCBD_EXT_POPULATION "scbd.population/1"

typedef struct scbd_population {
  uint32_t size;

  /* Writes log E exp(t[i] (L(theta, x) - E L(theta, x))) to values[i], summed over the whole
   * population, for i < count. Threads: as `evaluate`. */
  scbd_status (*log_mgf)(const void* model, void* workspace, const double* theta, const double* t,
                         uint64_t count, double* values, scbd_error* error);
} scbd_population;

#endif
