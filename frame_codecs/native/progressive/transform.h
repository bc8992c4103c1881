/* The lapped transform between pixels and the latent: an edge filter on cells, and a filter bank on blocks.
 */
#ifndef TRANSFORM_H
#define TRANSFORM_H

#include "grid.h"

/* One plane of a caller's picture. */
typedef struct {
    uint8_t *pixels;
    ptrdiff_t stride;
    int width, height;
} Plane;

typedef struct {
    Plane y, u, v;
} Picture;

/* The pixels of a latent, in whole blocks, with a margin all round. Chroma is interleaved. */
typedef struct {
    uint8_t *origin[COMPONENTS];
    ptrdiff_t stride;
} Reconstruction;

enum { MARGIN_PX = 48 };

static inline int rows_of(Component component) {
    return component == LUMA ? BLOCK_PX : BLOCK_PX / 2;
}

/* Where a cell's first sample is, relative to the origin of a plane. */
static inline ptrdiff_t cell_offset(Component component, int row, int column, ptrdiff_t stride) {
    return (row * rows_of(component) - rows_of(component) / 2) * stride + 8 * column - 4;
}

/* Writes the samples of the cells from `first` up to `end` in one row of cells. `cells` points at the first.
 * Samples are within ±255, and those outside the picture are ignored. It is called from several threads. */
typedef void CellSource(const void *source, Component component, int row, int first, int end, int16_t *cells,
                        ptrdiff_t stride);

/* The latent of a picture, which is padded to whole blocks by repeating its last row and column. */
void transform_picture(const Context *context, int16_t *latent, const Picture *picture);

/* Adds the transform of a difference picture to the `wanted` blocks of a latent. */
void add_transform(const Context *context, int16_t *latent, const uint8_t *wanted, CellSource *fill,
                   const void *source);

/* The size of one component's plane with its margins, and the memory for both. */
size_t plane_bytes(Grid blocks, Component component);
size_t reconstruction_bytes(Grid blocks);

Reconstruction reconstruction_in(uint8_t *memory, Grid blocks);

/* Computes every pixel that a `wanted` block has or affects, exactly as the bitstream defines it, and repeats
 * the border into the margins. */
void inverse_transform(const Context *context, const Reconstruction *out, const int16_t *latent,
                       const uint8_t *wanted);

/* Computes unrounded patches, treating `area` of a latent that is `columns` wide as a picture of its own.
 * There are 2 × rows + 2 by 2 × columns + 2 patches. The outermost lie outside the area and are meaningless.
 */
void inverse_transform_to_patches(const Context *context, float *patches, const int16_t *latent, Grid area,
                                  int columns);

#endif
