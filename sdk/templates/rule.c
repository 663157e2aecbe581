/* A block rule: the Kronecker sequence b * alpha modulo 1, shifted at random for each block. */
#include <math.h>
#include <scbd/plugin.h>
#include <stdlib.h>

static const double primes[] = {2, 3, 5, 7, 11, 13, 17, 19};

typedef struct {
  uint32_t dimension;
  uint64_t block_size;
} plan;

/* EDIT: the smallest B that the rule serves from `at_least` on, or 0 for none. */
static uint64_t served_size(const scbd_rule* self, uint32_t dimension, uint64_t at_least) {
  (void)self;
  return dimension <= sizeof(primes) / sizeof(primes[0]) ? at_least : 0;
}

static scbd_status create(const scbd_rule* self, uint32_t dimension, uint64_t block_size,
                          void** created, uint64_t* words_per_block, scbd_error* error) {
  plan* own = malloc(sizeof(plan));
  (void)self;
  if (!own) return scbd_fail(error, SCBD_FAILED, "out of memory");
  own->dimension = dimension;
  own->block_size = block_size;
  *words_per_block = dimension; /* EDIT: the random 64-bit words that one block needs. */
  *created = own;
  return SCBD_OK;
}

/* EDIT: the points. A word is a fraction of 2^64, so its sums wrap around modulo 1. */
static scbd_status fill(const void* created, const scbd_blocks* blocks, scbd_error* error) {
  const plan* own = created;
  (void)error;
  for (uint32_t j = 0; j < own->dimension; ++j) {
    const uint64_t alpha = (uint64_t)ldexp(fmod(sqrt(primes[j]), 1), 64);
    for (uint64_t k = 0; k < blocks->count; ++k) {
      const uint64_t shift = blocks->words[k * own->dimension + j];
      double* row = blocks->points + j * blocks->stride + k * own->block_size;
      for (uint64_t b = 0; b < own->block_size; ++b) row[b] = scbd_uniform(shift + b * alpha);
    }
  }
  return SCBD_OK;
}

static const scbd_rule rule = {.size = sizeof(scbd_rule),
                               .flags = SCBD_RULE_PERIODIC,
                               .name = "@NAME@",
                               .summary = "A shifted Kronecker sequence.",
                               .served_size = served_size,
                               .create = create,
                               .fill = fill,
                               .destroy = free};

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static const scbd_rule* const rules[] = {&rule, NULL};
  static const scbd_plugin plugin = {.size = sizeof(scbd_plugin),
                                     .abi_version = SCBD_ABI_VERSION,
                                     .name = "@NAME@",
                                     .version = "0.1",
                                     .rules = rules};
  (void)host_abi_version;
  return &plugin;
}
