#include "call.h"

void require_argument(const Call *call, bool condition) {
    if (!condition)
        job_fail(call->job, JOB_BAD_ARGUMENT);
}

static const Value *take(Call *call) {
    require_argument(call, call->taken < call->argument_count);
    return &call->arguments[call->taken++];
}

bool take_none(Call *call) {
    bool is_none = take(call)->kind == VALUE_NONE;
    call->taken -= !is_none;
    return is_none;
}

int take_int(Call *call, int low, int high) {
    const Value *value = take(call);
    require_argument(call, value->kind == VALUE_INTEGER && low <= value->integer && value->integer <= high);
    return (int)value->integer;
}

float take_float(Call *call, float low, float high) {
    const Value *value = take(call);
    require_argument(call, value->kind == VALUE_REAL && low <= value->real && value->real <= high);
    return (float)value->real;
}

static const Value *take_memory(Call *call, Access access) {
    const Value *value = take(call);
    require_argument(call, value->kind == VALUE_BUFFER && (access == READ || value->is_writable));
    return value;
}

void *take_buffer(Call *call, Access access, size_t size_bytes) {
    const Value *value = take_memory(call, access);
    require_argument(call, value->is_contiguous && value->size_bytes == size_bytes);
    require_argument(call, (uintptr_t)value->data % sizeof(int64_t) == 0);
    return value->data;
}

void *take_array(Call *call, Access access, size_t item_bytes, int *count) {
    const Value *value = take_memory(call, access);
    require_argument(call, value->is_contiguous && value->size_bytes % item_bytes == 0 &&
                               value->size_bytes <= INT32_MAX);
    require_argument(
        call, (uintptr_t)value->data % (item_bytes < sizeof(int64_t) ? item_bytes : sizeof(int64_t)) == 0);
    *count = (int)(value->size_bytes / item_bytes);
    return value->data;
}

uint8_t *take_rows(Call *call, Access access, int rows, int columns, ptrdiff_t *stride) {
    const Value *value = take_memory(call, access);
    require_argument(call, value->rows == rows && value->columns == columns);
    *stride = value->stride;
    return value->data;
}

void return_int(Call *call, int64_t value) {
    call->results[call->result_count++] = (Value){VALUE_INTEGER, .integer = value};
}

void return_float(Call *call, double value) {
    call->results[call->result_count++] = (Value){VALUE_REAL, .real = value};
}

void return_bytes(Call *call, const void *data, size_t size_bytes) {
    call->results[call->result_count++] =
        (Value){VALUE_BUFFER, .data = (void *)data, .size_bytes = size_bytes};
}
