/* What losses and simulators have in common: a description, and batches of random inputs. */
#ifndef SCBD_MODEL_H
#define SCBD_MODEL_H

#include "status.h"

#define SCBD_INPUT_UNIFORM 0u /* Strictly inside (0, 1). */
#define SCBD_INPUT_NORMAL 1u  /* Standard normal. The host may widen them: expect |z| up to 40. */

#define SCBD_MODEL_SEEDED 1u /* Wants one seed a point, for an unbounded need of randomness. */
#define SCBD_MODEL_SERIAL 2u /* Not thread-safe: the host makes one call at a time. */

/* With SCBD_MODEL_SEEDED: makes all of a batch's points, independent of each other, from its first
 * seed. A point's result then depends on its batch, which the host cuts the same way whatever the
 * number of threads. A loss passes on its simulator's flag. */
#define SCBD_MODEL_BATCH_SEED 4u

/* Zeroed by the host and filled by `describe`. The arrays belong to the model and live as long. */
typedef struct scbd_model_info {
  uint32_t size;
  uint32_t parameter_count;
  const char* const* parameter_names;
  const double* lower; /* One bound a parameter, infinite for none; null when there are none. */
  const double* upper;
  uint32_t input_count;       /* Random inputs a point. May be 0. */
  uint32_t input_kind;        /* SCBD_INPUT_* */
  uint32_t flags;             /* SCBD_MODEL_* */
  uint32_t output_count;      /* Simulators: numbers in one observation; 0 means 1. */
  uint64_t observation_count; /* Losses: the n of `beta.per_observation`; 0 when there is none. */
  uint64_t calls_per_point;   /* Losses: simulator calls in one evaluation; 0 means 1. */
  uint64_t covariate_count;   /* Simulators: those that it reads; it must equal the context's. */
} scbd_model_info;

#define SCBD_LANES 8u /* Doubles in the widest vector that a batch is padded for. */

/* Points that share one theta. Owned by the host and valid during the call.
 *
 * Input j of point i is inputs[j * stride + i]. Every row of `inputs` and of the output starts on
 * a 64-byte boundary. `stride` is a multiple of SCBD_LANES, and points from `count` up to the next
 * multiple hold valid inputs, so vector code needs no remainder loop; what it writes for those
 * points is ignored. A point's result must not depend on its place or on the other points. */
typedef struct scbd_batch {
  uint32_t size;
  uint64_t count;
  uint64_t stride;
  const double* theta; /* In the order of `parameter_names`, and within the bounds. */
  const double* inputs;
  const uint64_t* seeds;    /* One a point for a seeded model, otherwise null. */
  const double* covariates; /* For a simulator that has any, laid out like `inputs`. */
} scbd_batch;

#endif
