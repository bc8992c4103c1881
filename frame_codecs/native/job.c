#include "job.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE_BYTES = 64 };

/* Each allocation is a block of its own, so that AddressSanitizer sees every overrun. */
struct Allocation {
    struct Allocation *next;
};

JobStatus job_run(Job *job, void (*body)(struct Job *, void *), void *argument) {
    job->threads = 1;
    job->status = JOB_OK;
    job->allocations = NULL;
    if (setjmp(job->on_failure) == 0)
        body(job, argument);
    return job->status;
}

void job_release(Job *job) {
    while (job->allocations) {
        struct Allocation *next = job->allocations->next;
        free(job->allocations);
        job->allocations = next;
    }
}

void job_fail(Job *job, JobStatus status) {
    job->status = status;
    longjmp(job->on_failure, 1);
}

void *job_allocate(Job *job, size_t size_bytes, bool zeroed) {
    void *block;
    if (posix_memalign(&block, CACHE_LINE_BYTES, CACHE_LINE_BYTES + size_bytes))
        job_fail(job, JOB_OUT_OF_MEMORY);
    struct Allocation *header = block;
    header->next = job->allocations;
    job->allocations = header;
    void *memory = (char *)block + CACHE_LINE_BYTES;
    return zeroed ? memset(memory, 0, size_bytes) : memory;
}

typedef struct {
    void (*work)(const void *, Slice);
    const void *task;
    Slice share;
    pthread_t thread;
    bool started;
} Worker;

static void *run_worker(void *argument) {
    const Worker *self = argument;
    self->work(self->task, self->share);
    return NULL;
}

/* Threads are started for each loop. That costs little on the large frames that use them, and it leaves no
 * pool to go wrong across a fork. */
void job_parallel(const Job *job, int count, void (*work)(const void *task, Slice), const void *task) {
    Worker workers[MAX_THREADS];
    int threads = job->threads < count ? job->threads : count;
    for (int i = 0; i < threads; i++) {
        Worker *each = &workers[i];
        *each = (Worker){.work = work, .task = task};
        each->share = (Slice){i, count * i / threads, count * (i + 1) / threads};
        each->started = i > 0 && pthread_create(&each->thread, NULL, run_worker, each) == 0;
    }
    for (int i = 0; i < threads; i++) {
        if (workers[i].started)
            pthread_join(workers[i].thread, NULL);
        else
            run_worker(&workers[i]);
    }
}
