/* Loss extension: the loss as a squared distance between mean features. It needs ext/rows.h.
 *
 * A basis reduces a group of simulated rows to a vector f and a number s, the remainder, so that
 *
 *   loss(theta) = |E f|^2 + E s
 *
 * exactly, for any basis and any size of group. f is the group's mean feature less the data's. s
 * estimates all that the features leave out, constants included, so a poor basis adds noise and
 * no bias. The host regresses f and s on theta, and forms block estimates from them. */
#ifndef SCBD_EXT_FEATURES_H
#define SCBD_EXT_FEATURES_H

#include "../model.h"

#define SCBD_EXT_FEATURES "scbd.features/1"

/* For the search: the loss's simplest relative, which may be less sharp but is not flatter far
 * from the data. A loss with no such relative ignores it. */
#define SCBD_BASIS_PLAIN 1u

typedef struct scbd_basis_request {
  uint32_t size;
  uint32_t flags;         /* SCBD_BASIS_* */
  uint32_t most_features; /* Fewer when the rest would be negligible. */
  double smoothing;       /* Multiplies the outputs' bandwidths, if there are any. 1: the loss. */
  double beta;            /* What the loss will be multiplied by: it says what is negligible. */
  const double* rows;     /* Simulated rows like those that the basis is to serve. */
  uint64_t row_count;
} scbd_basis_request;

/* Zeroed by the host and filled by `create_basis`. */
typedef struct scbd_basis_info {
  uint32_t size;
  uint32_t feature_count;
  double least_loss; /* The loss of a simulator that repeats the data's own rows. */
} scbd_basis_info;

typedef struct scbd_features {
  uint32_t size;

  /* Makes an immutable basis, which must depend on the model and the request alone, since a
   * resumed run makes it again. Any thread. */
  scbd_status (*create_basis)(const void* model, const scbd_basis_request* request, void** basis,
                              scbd_basis_info* info, scbd_error* error);

  /* Any thread, before the model is destroyed. */
  void (*destroy_basis)(void* basis);

  /* A group is two independent sets of `set_size` rows, one after the other. Writes each group's
   * f, one after the other, to `features`, and its s to `remainders`. A group's results must not
   * depend on its place. It simulates nothing. Threads: as `evaluate`. */
  scbd_status (*summarise)(const void* model, void* workspace, const void* basis,
                           const double* rows, uint64_t group_count, uint64_t set_size,
                           double* features, double* remainders, scbd_error* error);
} scbd_features;

#endif
