/* A block rule: turns random words into blocks of points in the unit cube.
 *
 * Each point is marginally uniform (or weighted to that effect), and a block depends on its own
 * words alone. Every function may be called from many threads at once. */
#ifndef SCBD_RULE_H
#define SCBD_RULE_H

#include "status.h"

/* What the host knows of a rule when it chooses among them. */
#define SCBD_RULE_IID 1u      /* Independent points: no input map can help. */
#define SCBD_RULE_PERIODIC 2u /* Best on periodic integrands: worth trying with the tent map. */
#define SCBD_RULE_WEIGHTED 4u /* Writes point weights. */

/* Blocks to fill. Owned by the host and valid during the call; no alignment or padding. */
typedef struct scbd_blocks {
  uint32_t size;
  uint64_t count;
  const uint64_t* words; /* Uniform random bits; block k owns those from k * words_per_block. */
  uint64_t stride;
  double* points;  /* Coordinate j of point b in block k: points[j * stride + k * B + b]. */
  double* weights; /* weights[k * B + b], with mean 1, for a weighted rule; otherwise null. */
} scbd_blocks;

typedef struct scbd_rule scbd_rule;

struct scbd_rule {
  uint32_t size;
  uint32_t flags; /* SCBD_RULE_* */
  const char* name;
  const char* summary; /* One line. May be null. */
  void* user;          /* Yours; the host never reads it. */

  /* The smallest block size B >= at_least that it serves in this dimension, or 0 for none. */
  uint64_t (*served_size)(const scbd_rule* self, uint32_t dimension, uint64_t at_least);

  /* Makes an immutable plan for a served size, and says how many words a block needs. */
  scbd_status (*create)(const scbd_rule* self, uint32_t dimension, uint64_t block_size, void** plan,
                        uint64_t* words_per_block, scbd_error* error);

  /* Coordinates lie strictly inside (0, 1). */
  scbd_status (*fill)(const void* plan, const scbd_blocks* blocks, scbd_error* error);
  void (*destroy)(void* plan);

  /* May be null. Like `served_size`, for the sizes at which the rule is at its best. The host tries
   * these. */
  uint64_t (*preferred_size)(const scbd_rule* self, uint32_t dimension, uint64_t at_least);
};

/* The top 52 bits of a word as a uniform strictly inside (0, 1). */
static inline double scbd_uniform(uint64_t word) {
  return ((double)(int64_t)(word >> 12u) + 0.5) / 4503599627370496.0;
}

#endif
