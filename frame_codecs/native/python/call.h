/* One call from Python, as plain C values. A binding takes its arguments in order, and each is checked as it
 * is taken: a wrong type, size or range fails the job with JOB_BAD_ARGUMENT. Bindings run without the GIL. */
#ifndef CALL_H
#define CALL_H

#include "../job.h"

enum { MAX_ARGUMENTS = 24, MAX_RESULTS = 4 };

typedef struct {
    enum { VALUE_NONE, VALUE_INTEGER, VALUE_REAL, VALUE_BUFFER } kind;
    int64_t integer;
    double real;
    void *data;
    size_t size_bytes;
    bool is_writable, is_contiguous;
    /* A two-dimensional array of bytes with contiguous rows also has these. They are 0 for any other. */
    ptrdiff_t rows, columns, stride;
} Value;

typedef struct {
    Job *job;
    Value arguments[MAX_ARGUMENTS], results[MAX_RESULTS];
    int argument_count, taken, result_count;
} Call;

typedef struct {
    const char *name;
    void (*run)(Call *);
} Binding;

/* Each list ends with an entry that has no name. `_core.pyi` documents the functions. */
extern const Binding RANGE_CODER_BINDINGS[], PROGRESSIVE_BINDINGS[];

typedef enum { READ, WRITE } Access;

void require_argument(const Call *call, bool condition);

/* Takes the next argument if it is None. */
bool take_none(Call *call);

int take_int(Call *call, int low, int high);

float take_float(Call *call, float low, float high);

/* A contiguous buffer of exactly this size, aligned for any scalar. */
void *take_buffer(Call *call, Access access, size_t size_bytes);

/* A contiguous buffer of any count of items. */
void *take_array(Call *call, Access access, size_t item_bytes, int *count);

/* A two-dimensional array of bytes of this shape, whose rows may be any distance apart. */
uint8_t *take_rows(Call *call, Access access, int rows, int columns, ptrdiff_t *stride);

/* Python gets None, a single result, or a tuple of several. Bytes are copied once the binding has returned.
 */
void return_int(Call *call, int64_t value);
void return_float(Call *call, double value);
void return_bytes(Call *call, const void *data, size_t size_bytes);

#endif
