/* A job is one call into the native core. It owns the call's scratch memory, its threads and its failure. */
#ifndef JOB_H
#define JOB_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_THREADS = 4 };

typedef enum { JOB_OK, JOB_DAMAGED_INPUT, JOB_BAD_ARGUMENT, JOB_OUT_OF_MEMORY } JobStatus;

typedef struct Job {
    /* How many threads `job_parallel` uses, from 1 to MAX_THREADS. */
    int threads;
    JobStatus status;
    struct Allocation *allocations;
    jmp_buf on_failure;
} Job;

/* Runs `body`, and returns early if it calls `job_fail`. Its memory lasts until `job_release`. */
JobStatus job_run(Job *job, void (*body)(struct Job *, void *), void *argument);

void job_release(Job *job);

/* Leaves the job at once. Only the thread that called `job_run` may fail or allocate. */
_Noreturn void job_fail(Job *job, JobStatus status);

/* Memory that is aligned to a cache line. The job fails if there is none. */
void *job_allocate(Job *job, size_t size_bytes, bool zeroed);

#define NEW(job, type, count) ((type *)job_allocate(job, sizeof(type) * (size_t)(count), false))
#define NEW_ZEROED(job, type, count) ((type *)job_allocate(job, sizeof(type) * (size_t)(count), true))

/* One thread's share of a loop: the items from `begin` up to `end`. */
typedef struct {
    int thread, begin, end;
} Slice;

/* Splits `count` items between the job's threads, and waits for all of them. */
void job_parallel(const Job *job, int count, void (*work)(const void *task, Slice), const void *task);

#endif
