/* Statuses and error messages, shared by plugins and embedders.
 *
 * Rules for every struct in this SDK: it starts with `size`, the sizeof that its maker was compiled
 * with, and only ever grows at its end. Read or write no field that lies past `size`; a missing
 * field counts as zero. Text is UTF-8. No exception or longjmp may cross a call. */
#ifndef SCBD_STATUS_H
#define SCBD_STATUS_H

#include <stddef.h>
#include <stdint.h>

/* New fields, flags, functions and extensions leave it as it is. */
#define SCBD_ABI_VERSION 1u

#ifdef __cplusplus
#define SCBD_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define SCBD_EXPORT __attribute__((visibility("default")))
#endif

/* True when the struct at `pointer` is long enough to hold `field`. */
#define SCBD_HAS(type, pointer, field) \
  ((pointer)->size >= offsetof(type, field) + sizeof((pointer)->field))

typedef int32_t scbd_status;
#define SCBD_OK 0
#define SCBD_FAILED 1           /* Ends the run. */
#define SCBD_BAD_INPUT 2        /* The user's options, data or call are at fault. */
#define SCBD_NO_CONFIGURATION 3 /* From the host only: no candidate passed. */
#define SCBD_IMPOSSIBLE 4       /* From a model only: this theta has weight zero. No error. */
#define SCBD_CANCELLED 130

/* The caller's buffer for the message of a call that fails. */
typedef struct scbd_error {
  uint32_t size;
  uint32_t capacity; /* Bytes at `message`, the final zero included. */
  char* message;
} scbd_error;

/* Copies as much of `text` as fits and returns `status`: `return scbd_fail(error, ...);`. */
static inline scbd_status scbd_fail(scbd_error* error, scbd_status status, const char* text) {
  if (error && error->message && error->capacity > 0) {
    uint32_t length = 0;
    for (; length + 1 < error->capacity && text[length] != '\0'; ++length) {
      error->message[length] = text[length];
    }
    error->message[length] = '\0';
  }
  return status;
}

#endif
