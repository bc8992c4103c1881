/* Both directions work down the picture in strips of one and a half blocks, which stay in the cache. */
#include "transform.h"

/* Finds the next run of set entries that starts at or after `*end`. */
static bool next_run(const uint8_t *mask, int count, int *first, int *end) {
    const uint8_t *start = memchr(mask + *end, 1, count - *end);
    if (!start)
        return false;
    const uint8_t *stop = memchr(start, 0, mask + count - start);
    *first = (int)(start - mask);
    *end = stop ? (int)(stop - mask) : count;
    return true;
}

#define FOR_EACH_RUN(mask, count, first, end) for (int first, end = 0; next_run(mask, count, &first, &end);)

/* Splits a run of cells so that the first and last cell of the picture, which are on its border, are alone.
 */
static int end_of_like_cells(int cell, int end, int columns) {
    return cell == 0 || cell == columns ? cell + 1 : imin(end, columns);
}

/* The cells at the corners of the wanted blocks, on a grid that is one larger each way. */
static uint8_t *cells_around(Job *job, Grid grid, const uint8_t *wanted) {
    int width = grid.columns + 1;
    uint8_t *cells = NEW_ZEROED(job, uint8_t, (grid.rows + 1) * width);
    for (int y = 0; y < grid.rows; y++) {
        FOR_EACH_RUN(wanted + y * grid.columns, grid.columns, first, end) {
            memset(cells + y * width + first, 1, end - first + 1);
            memset(cells + (y + 1) * width + first, 1, end - first + 1);
        }
    }
    return cells;
}

static uint8_t *every_block(Job *job, Grid grid) {
    return memset(NEW(job, uint8_t, grid.count), 1, grid.count);
}

static const KernelTable *edge_kernels(const Context *context, Component component) {
    return context->model->transforms[component].is_lifting ? context->kernels : &PLAIN_KERNELS;
}

enum { STRIP_ROWS = BLOCK_PX + BLOCK_PX / 2 };

static ptrdiff_t strip_stride(Grid grid) {
    return 8 * (grid.columns + 2);
}

/* Moves the lower half of the last row to the top of a strip. `mask` marks the parts that were filled, each
 * of which is 8 samples wide. */
static void slide_strip(void *strip, size_t sample_bytes, ptrdiff_t stride, int rows, const uint8_t *mask,
                        int count) {
    char *top = strip;
    size_t row_bytes = stride * sample_bytes, part_bytes = 8 * sample_bytes;
    FOR_EACH_RUN(mask, count, first, end) {
        for (int y = 0; y < rows / 2; y++)
            memcpy(top + y * row_bytes + first * part_bytes,
                   top + (rows + y) * row_bytes + first * part_bytes, (end - first) * part_bytes);
    }
}

typedef struct {
    const Context *context;
    int16_t *latent;
    bool adds;
    const uint8_t *blocks, *cells;
    CellSource *fill;
    const void *source;
    int16_t *strips;
} ForwardTask;

static void filter_cell_row(const ForwardTask *task, Component component, int row, int16_t *cells) {
    const Transform *transform = &task->context->model->transforms[component];
    Grid grid = task->context->blocks;
    ptrdiff_t stride = strip_stride(grid);
    FOR_EACH_RUN(task->cells + row * (grid.columns + 1), grid.columns + 1, first, end) {
        task->fill(task->source, component, row, first, end, cells + 8 * first, stride);
        for (int cell = first, stop; cell < end; cell = stop) {
            stop = end_of_like_cells(cell, end, grid.columns);
            edge_kernels(task->context, component)
                ->edge_filter(cells + 8 * cell, stride, rows_of(component), stop - cell,
                              transform->down[row % grid.rows == 0],
                              transform->across[cell % grid.columns == 0]);
        }
    }
}

static void forward_rows(const void *argument, Slice slice) {
    const ForwardTask *task = argument;
    Grid grid = task->context->blocks;
    ptrdiff_t stride = strip_stride(grid);
    for (int row = slice.begin; row <= slice.end; row++) {
        for (Component component = LUMA; component < COMPONENTS; component++) {
            const Transform *transform = &task->context->model->transforms[component];
            int16_t *strip = task->strips + (slice.thread * COMPONENTS + component) * STRIP_ROWS * stride;
            int rows = rows_of(component), half = rows / 2;
            /* The lower half of one row of cells and the upper half of the next make a row of blocks. */
            if (row > 0)
                slide_strip(strip, sizeof *strip, stride, rows, task->cells + (row - 1) * (grid.columns + 1),
                            grid.columns + 1);
            filter_cell_row(task, component, row, strip + half * stride);
            if (row == slice.begin)
                continue;
            int16_t *latent = task->latent + block_offset((row - 1) * grid.columns) + component * LUMA_PLANES;
            FOR_EACH_RUN(task->blocks + (row - 1) * grid.columns, grid.columns, first, end) {
                task->context->kernels->forward_bank(latent + block_offset(first), strip + 4 + 8 * first,
                                                     stride, rows, end - first, transform->bank,
                                                     transform->bank_shift, task->adds);
            }
        }
    }
}

static void forward(ForwardTask task) {
    Job *job = task.context->job;
    Grid grid = task.context->blocks;
    task.cells = cells_around(job, grid, task.blocks);
    task.strips = NEW_ZEROED(job, int16_t, job->threads * COMPONENTS * STRIP_ROWS * strip_stride(grid));
    job_parallel(job, grid.rows, forward_rows, &task);
}

static const uint8_t *nearest_row(const Plane *plane, int y) {
    return plane->pixels + iclamp(y, 0, plane->height - 1) * plane->stride;
}

/* It is only ever asked for whole rows of cells. */
static void fill_from_picture(const void *source, Component component, int row, int first, int end,
                              int16_t *cells, ptrdiff_t stride) {
    const Picture *picture = source;
    int rows = rows_of(component), padded_width = 8 * (end - first - 1);
    for (int y = 0; y < rows; y++) {
        int16_t *restrict out = cells + y * stride + 4;
        int source_y = row * rows - rows / 2 + y, width, step;
        if (component == LUMA) {
            const uint8_t *luma = nearest_row(&picture->y, source_y);
            width = picture->y.width, step = 1;
            for (int x = 0; x < width; x++)
                out[x] = (int16_t)(luma[x] - 128);
        } else {
            const uint8_t *u = nearest_row(&picture->u, source_y), *v = nearest_row(&picture->v, source_y);
            width = 2 * picture->u.width, step = 2;
            for (ptrdiff_t x = 0; x < width / 2; x++) {
                out[2 * x] = (int16_t)(u[x] - 128);
                out[2 * x + 1] = (int16_t)(v[x] - 128);
            }
        }
        for (int x = width; x < padded_width; x++)
            out[x] = out[x - step];
        memset(out - 4, 0, 4 * sizeof *out);
        memset(out + padded_width, 0, 4 * sizeof *out);
    }
}

void transform_picture(const Context *context, int16_t *latent, const Picture *picture) {
    const uint8_t *blocks = every_block(context->job, context->blocks);
    forward((ForwardTask){context, latent, false, blocks, .fill = fill_from_picture, .source = picture});
}

void add_transform(const Context *context, int16_t *latent, const uint8_t *wanted, CellSource *fill,
                   const void *source) {
    forward((ForwardTask){context, latent, true, wanted, .fill = fill, .source = source});
}

static ptrdiff_t plane_stride(Grid blocks) {
    return ceil_div(BLOCK_PX * blocks.columns + 2 * MARGIN_PX, 32) * 32;
}

size_t plane_bytes(Grid blocks, Component component) {
    return (size_t)(plane_stride(blocks) * (rows_of(component) * blocks.rows + 2 * MARGIN_PX));
}

size_t reconstruction_bytes(Grid blocks) {
    return plane_bytes(blocks, CHROMA) + plane_bytes(blocks, LUMA);
}

/* Luma comes last, so that the motion search can put its half-pel planes straight after it. */
Reconstruction reconstruction_in(uint8_t *memory, Grid blocks) {
    uint8_t *chroma = memory + MARGIN_PX * (plane_stride(blocks) + 1);
    return (Reconstruction){{[LUMA] = chroma + plane_bytes(blocks, CHROMA), [CHROMA] = chroma},
                            plane_stride(blocks)};
}

typedef struct {
    const Context *context;
    const int16_t *latent;
    Grid grid;
    int latent_columns;
    const uint8_t *blocks, *cells;
    /* The result goes to one of these. */
    const Reconstruction *pixels;
    float *patches;
    int32_t *strips;
} InverseTask;

static void unfilter_cells(const InverseTask *task, Component component, int row, int first, int end,
                           const int32_t *strip) {
    const Transform *transform = &task->context->model->transforms[component];
    const KernelTable *kernels = edge_kernels(task->context, component);
    const double *down = transform->inverse_down[row % task->grid.rows == 0];
    const double *across = transform->inverse_across[first % task->grid.columns == 0];
    ptrdiff_t stride = strip_stride(task->grid);
    if (task->pixels) {
        ptrdiff_t out_stride = task->pixels->stride;
        uint8_t *out = task->pixels->origin[component] + cell_offset(component, row, first, out_stride);
        kernels->inverse_edge_filter(out, out_stride, strip + 8 * first, stride, rows_of(component),
                                     end - first, down, across);
    } else {
        ptrdiff_t out_stride = (2 * task->grid.columns + 2) * PATCH_SAMPLES;
        float *out =
            task->patches + 2 * (row * out_stride + first * PATCH_SAMPLES) + (component == CHROMA ? 16 : 0);
        kernels->inverse_edge_filter_to_patches(out, out_stride, strip + 8 * first, stride,
                                                rows_of(component), end - first, down, across);
    }
}

static void inverse_rows(const void *argument, Slice slice) {
    const InverseTask *task = argument;
    Grid grid = task->grid;
    ptrdiff_t stride = strip_stride(grid);
    for (int row = imax(slice.begin - 1, 0); row < slice.end; row++) {
        for (Component component = LUMA; component < COMPONENTS; component++) {
            int32_t *strip = task->strips + (slice.thread * COMPONENTS + component) * STRIP_ROWS * stride;
            int rows = rows_of(component), half = rows / 2;
            /* The lower half of one row of blocks and the upper half of the next make a row of cells. */
            if (row > 0)
                slide_strip(strip + 4, sizeof *strip, stride, rows, task->blocks + (row - 1) * grid.columns,
                            grid.columns);
            if (row < grid.rows) {
                const int16_t *latent =
                    task->latent + block_offset(row * task->latent_columns) + component * LUMA_PLANES;
                FOR_EACH_RUN(task->blocks + row * grid.columns, grid.columns, first, end) {
                    task->context->kernels->inverse_bank(
                        strip + half * stride + 4 + 8 * first, stride, rows, end - first,
                        latent + block_offset(first),
                        task->context->model->transforms[component].inverse_bank);
                }
            }
            if (row < slice.begin)
                continue;
            FOR_EACH_RUN(task->cells + row * (grid.columns + 1), grid.columns + 1, first, end) {
                for (int cell = first, stop; cell < end; cell = stop) {
                    stop = end_of_like_cells(cell, end, grid.columns);
                    unfilter_cells(task, component, row, cell, stop, strip);
                }
            }
        }
    }
}

static void inverse(InverseTask task, const uint8_t *wanted) {
    Job *job = task.context->job;
    task.cells = cells_around(job, task.grid, wanted);
    task.blocks = dilate(job, task.grid, wanted);
    task.strips = NEW_ZEROED(job, int32_t, job->threads * COMPONENTS * STRIP_ROWS * strip_stride(task.grid));
    job_parallel(job, task.grid.rows + 1, inverse_rows, &task);
}

static void repeat_border(const Reconstruction *pixels, Grid grid, Component component) {
    ptrdiff_t stride = pixels->stride, width = 8 * grid.columns;
    uint8_t *first = pixels->origin[component], *last = first + (rows_of(component) * grid.rows - 1) * stride;
    for (uint8_t *row = first; row <= last; row += stride) {
        /* Chroma repeats a pair of samples. */
        int second = component == CHROMA;
        const uint8_t left[2] = {row[0], row[second]}, right[2] = {row[width - 1 - second], row[width - 1]};
        for (int x = 0; x < MARGIN_PX; x += 2) {
            memcpy(row - MARGIN_PX + x, left, 2);
            memcpy(row + width + x, right, 2);
        }
    }
    for (int y = 1; y <= MARGIN_PX; y++) {
        memcpy(first - y * stride - MARGIN_PX, first - MARGIN_PX, stride);
        memcpy(last + y * stride - MARGIN_PX, last - MARGIN_PX, stride);
    }
}

void inverse_transform(const Context *context, const Reconstruction *out, const int16_t *latent,
                       const uint8_t *wanted) {
    inverse((InverseTask){context, latent, context->blocks, context->blocks.columns, .pixels = out}, wanted);
    repeat_border(out, context->blocks, LUMA);
    repeat_border(out, context->blocks, CHROMA);
}

void inverse_transform_to_patches(const Context *context, float *patches, const int16_t *latent, Grid area,
                                  int columns) {
    inverse((InverseTask){context, latent, area, columns, .patches = patches},
            every_block(context->job, area));
}
