/* The progressive codec's functions. Python owns every buffer, and C keeps nothing between calls. */
#include <stdatomic.h>

#include "../progressive/encoder/mode_decision.h"
#include "../progressive/encoder/motion_search.h"
#include "../progressive/frame.h"
#include "../progressive/render.h"
#include "call.h"

enum { MAX_SIDE_PX = 4096 };

/* NULL until it is first needed. */
static const KernelTable *_Atomic chosen_kernels;

static const KernelTable *kernels_in_use(void) {
    if (!chosen_kernels)
        chosen_kernels = fastest_kernels();
    return chosen_kernels;
}

/* Takes a table's name, or None to change nothing, and returns the name of the table in use. */
static void use_kernels(Call *call) {
    if (!take_none(call)) {
        int length;
        const char *name = take_array(call, READ, 1, &length);
        const KernelTable *table = fastest_kernels();
        if (strlen(table->name) != (size_t)length || memcmp(table->name, name, length))
            table = &PLAIN_KERNELS;
        require_argument(call, strlen(table->name) == (size_t)length && !memcmp(table->name, name, length));
        chosen_kernels = table;
    }
    return_bytes(call, kernels_in_use()->name, strlen(kernels_in_use()->name));
}

static void model_bytes(Call *call) {
    return_int(call, sizeof(Model));
}

static void load_model(Call *call) {
    int count;
    Model *model = take_buffer(call, WRITE, sizeof *model);
    require_argument(call, (uintptr_t)model % _Alignof(Model) == 0);
    const int32_t *numbers = take_array(call, READ, sizeof *numbers, &count);
    model_load(call->job, model, numbers, count);
}

/* The first argument of every function below: a model, a width, a height and a count of threads. */
typedef struct {
    Context context;
    int width, height;
} Format;

static Format take_format(Call *call) {
    const Model *model = take_buffer(call, READ, sizeof *model);
    int width = take_int(call, 1, MAX_SIDE_PX), height = take_int(call, 1, MAX_SIDE_PX);
    call->job->threads = imin(take_int(call, 1, INT32_MAX), MAX_THREADS);
    return (Format){context_for(call->job, kernels_in_use(), model, width, height), width, height};
}

static int16_t *take_latent(Call *call, Access access, const Context *context) {
    return take_buffer(call, access, latent_bytes(context->blocks));
}

static State take_state(Call *call, Access access, const Context *context) {
    return state_in(take_buffer(call, access, state_bytes(context->blocks)), context->blocks);
}

static Plane take_plane(Call *call, Access access, int width, int height) {
    Plane plane = {.width = width, .height = height};
    plane.pixels = take_rows(call, access, height, width, &plane.stride);
    return plane;
}

static Picture take_picture(Call *call, Access access, int width, int height) {
    Picture picture;
    picture.y = take_plane(call, access, width, height);
    picture.u = take_plane(call, access, ceil_div(width, 2), ceil_div(height, 2));
    picture.v = take_plane(call, access, ceil_div(width, 2), ceil_div(height, 2));
    return picture;
}

static int take_q_index(Call *call) {
    return take_int(call, 0, MAX_Q_INDEX);
}

static Exposure take_exposure(Call *call) {
    int gain = take_int(call, MIN_GAIN, MAX_GAIN);
    int offset = take_int(call, MIN_OFFSET, MIN_OFFSET + OFFSET_STEP * (OFFSETS - 1));
    require_argument(call, offset % OFFSET_STEP == 0);
    return (Exposure){gain, offset};
}

static Vector *take_vectors(Call *call, const Context *context) {
    Vector *vectors = take_buffer(call, READ, context->tiles.count * sizeof *vectors);
    for (int i = 0; i < context->tiles.count; i++)
        require_argument(call, same_vector(vectors[i], (Vector){saturate(vectors[i].y, MAX_VECTOR),
                                                                saturate(vectors[i].x, MAX_VECTOR)}));
    return vectors;
}

static Prediction take_prediction(Call *call, const Context *context) {
    Prediction prediction;
    prediction.in_place = take_latent(call, READ, context);
    prediction.moved = take_latent(call, READ, context);
    prediction.vectors = take_none(call) ? NULL : take_vectors(call, context);
    return prediction;
}

static TemporalFilter take_filter(Call *call, Access access, const Context *context) {
    return temporal_filter_in(take_buffer(call, access, temporal_filter_bytes(context->blocks)),
                              context->blocks);
}

static MotionSearch take_search(Call *call, Access access, const Context *context) {
    return motion_search_in(take_buffer(call, access, motion_search_bytes(context->blocks)), context->blocks);
}

static void buffer_sizes(Call *call) {
    Grid blocks = take_format(call).context.blocks;
    return_int(call, (int64_t)state_bytes(blocks));
    return_int(call, (int64_t)temporal_filter_bytes(blocks));
    return_int(call, (int64_t)motion_search_bytes(blocks));
    return_int(call, (int64_t)skip_history_bytes(blocks));
}

static void transform(Call *call) {
    Format format = take_format(call);
    int16_t *latent = take_latent(call, WRITE, &format.context);
    Picture picture = take_picture(call, READ, format.width, format.height);
    transform_picture(&format.context, latent, &picture);
}

static void parse(Call *call) {
    Context context = take_format(call).context;
    void *out = take_state(call, WRITE, &context).latent;
    const void *reference = take_none(call) ? NULL : take_state(call, READ, &context).latent;
    int size_bytes;
    const uint8_t *bytes = take_array(call, READ, 1, &size_bytes);
    parse_frame(&context, out, reference, bytes, size_bytes, take_int(call, INT32_MIN, INT32_MAX));
}

static void return_frame(Call *call, const EncodedFrame *frame) {
    size_t ends_bytes = frame->channels * sizeof *frame->channel_ends;
    return_bytes(call, frame->bytes, frame->channel_ends[frame->channels - 1]);
    return_bytes(call, memcpy(job_allocate(call->job, ends_bytes, false), frame->channel_ends, ends_bytes),
                 ends_bytes);
    return_bytes(call, frame->delta, frame->delta_bytes);
}

static void write_intra(Call *call) {
    Context context = take_format(call).context;
    const int16_t *latent = take_latent(call, READ, &context);
    int q_index = take_q_index(call), max_channels = take_int(call, 1, CHANNELS);
    EncodedFrame frame = write_intra_frame(&context, latent, q_index, max_channels);
    return_frame(call, &frame);
}

static void write_inter(Call *call) {
    Context context = take_format(call).context;
    void *start = take_state(call, WRITE, &context).latent;
    const void *reference = take_state(call, READ, &context).latent;
    const int16_t *target = take_latent(call, READ, &context);
    Prediction prediction = take_prediction(call, &context);
    SideInfo info = {.vectors = (Vector *)prediction.vectors};
    info.global_vector.y = take_int(call, -MAX_VECTOR, MAX_VECTOR);
    info.global_vector.x = take_int(call, -MAX_VECTOR, MAX_VECTOR);
    info.exposure = take_exposure(call);
    const uint8_t *modes = take_buffer(call, READ, context.blocks.count);
    info.modes = NEW(call->job, uint8_t, context.blocks.count);
    for (int block = 0; block < context.blocks.count; block++)
        require_argument(call, (info.modes[block] = modes[block]) < MODES);
    int q_index = take_q_index(call);
    info.refine_gain = take_int(call, 0, REFINE_GAIN_STEP * (REFINE_GAINS - 1));
    int max_channels = take_int(call, 1, CHANNELS);
    EncodedFrame frame =
        write_inter_frame(&context, start, reference, &prediction, &info, target, q_index, max_channels);
    return_frame(call, &frame);
}

static void state_after(Call *call) {
    Context context = take_format(call).context;
    State state = take_state(call, WRITE, &context);
    const void *start = take_none(call) ? NULL : take_state(call, READ, &context).latent;
    int q_index = take_q_index(call), words;
    const FrameDelta *delta = take_array(call, READ, sizeof(int64_t), &words);
    size_t size_bytes = words * sizeof(int64_t);
    require_argument(call, size_bytes >= sizeof *delta && delta->block_count == context.blocks.count);
    int channels = take_int(call, 1, CHANNELS);
    require_argument(call,
                     (size_t)delta->update_ends[channels] <= (size_bytes - sizeof *delta) / sizeof(Update));
    if (start)
        memcpy(state.latent, start, state_bytes(context.blocks));
    else
        reset_state(&state, context.blocks, q_index);
    apply_delta(&state, delta, channels);
}

static void typical_step(Call *call) {
    const Model *model = take_format(call).context.model;
    const Band *band = &model->bands[DC_BANDS];
    /* The first term is the constant, so this is a block with a little activity. */
    return_int(call,
               quantiser_step(&band->law, take_q_index(call), 2 * model->terms[band->term_start[0]].weight));
}

static void reset_filter(Call *call) {
    Context context = take_format(call).context;
    TemporalFilter filter = take_filter(call, WRITE, &context);
    temporal_filter_reset(&context, &filter, take_latent(call, READ, &context));
}

static void update_filter(Call *call) {
    Context context = take_format(call).context;
    TemporalFilter filter = take_filter(call, WRITE, &context);
    const int16_t *latent = take_latent(call, READ, &context);
    float step = (float)take_int(call, 1, INT16_MAX);
    return_int(call, temporal_filter_update(&context, &filter, latent, step, take_int(call, 0, 1)));
}

static void expose(Call *call) {
    Context context = take_format(call).context;
    int16_t *out = take_latent(call, WRITE, &context);
    const int16_t *latent = take_latent(call, READ, &context);
    apply_exposure(&context, out, latent, take_exposure(call));
}

static void search(Call *call) {
    Format format = take_format(call);
    const Context *context = &format.context;
    MotionSearch state = take_search(call, WRITE, context);
    Vector *vectors = take_buffer(call, WRITE, context->tiles.count * sizeof *vectors);
    Plane luma = take_plane(call, READ, format.width, format.height);
    const int16_t *reference = take_latent(call, READ, context);
    const int16_t *last_reference = take_none(call) ? NULL : take_latent(call, READ, context);
    const uint8_t *ignored = take_none(call) ? NULL : take_filter(call, READ, context).is_static;
    float step_px = take_float(call, 0, INT16_MAX);
    Vector global = search_motion(context, &state, vectors, &luma, reference, last_reference, ignored,
                                  step_px, take_int(call, 0, 1));
    const uint8_t *moved = moved_blocks(context, vectors);
    int moved_count = 0;
    for (int block = 0; block < context->blocks.count; block++)
        moved_count += moved[block];
    return_int(call, global.y);
    return_int(call, global.x);
    return_int(call, moved_count);
}

static void compensate(Call *call) {
    Context context = take_format(call).context;
    int16_t *out = take_latent(call, WRITE, &context);
    const int16_t *latent = take_latent(call, READ, &context);
    const Vector *vectors = take_vectors(call, &context);
    bool has_pixels = !take_none(call);
    Reconstruction pixels = has_pixels ? take_search(call, READ, &context).pixels : (Reconstruction){0};
    memmove(out, latent, latent_bytes(context.blocks));
    compensate_motion(&context, out, vectors, has_pixels ? &pixels : NULL);
}

static void choose_modes(Call *call) {
    Context context = take_format(call).context;
    ModeDecision out;
    out.modes = take_buffer(call, WRITE, context.blocks.count);
    out.savings = take_buffer(call, WRITE, context.blocks.count * sizeof(float));
    out.bits = take_buffer(call, WRITE, context.blocks.count * sizeof(float));
    SkipHistory *history = take_buffer(call, WRITE, skip_history_bytes(context.blocks));
    TemporalFilter filter = take_filter(call, READ, &context);
    Prediction prediction = take_prediction(call, &context);
    int q_index = take_q_index(call), refine_q_index = take_int(call, q_index, MAX_Q_INDEX);
    return_float(call, decide_modes(&context, &out, history, &filter, &prediction, q_index, refine_q_index));
}

static void choose_lean_modes(Call *call) {
    Context context = take_format(call).context;
    uint8_t *modes = take_buffer(call, WRITE, context.blocks.count);
    const int16_t *latent = take_latent(call, READ, &context), *reference = take_latent(call, READ, &context);
    decide_lean_modes(&context, modes, latent, reference, take_q_index(call));
}

static void changed_blocks(Call *call) {
    Context context = take_format(call).context;
    uint8_t *differs = take_buffer(call, WRITE, context.blocks.count);
    State a = take_state(call, READ, &context), b = take_state(call, READ, &context);
    compare_states(differs, context.blocks, &a, &b);
}

/* Top, left, bottom and right, which must lie within `outer`. */
static Region take_region(Call *call, Region outer) {
    int most_bottom = outer.top + outer.size.rows, most_right = outer.left + outer.size.columns;
    int top = take_int(call, outer.top, most_bottom), left = take_int(call, outer.left, most_right);
    int bottom = take_int(call, top + 1, most_bottom), right = take_int(call, left + 1, most_right);
    return (Region){top, left, grid_of(bottom - top, right - left)};
}

/* The arguments that both sides of the rendering network share. */
typedef struct {
    State state;
    const RenderHints *hints;
    Region region;
    float *patches;
} RenderArguments;

static RenderArguments take_render_arguments(Call *call, const Context *context) {
    RenderArguments taken;
    taken.state = take_state(call, READ, context);
    taken.hints = take_buffer(call, READ, (MAX_Q_INDEX + 1) * sizeof *taken.hints);
    taken.region = take_region(call, (Region){0, 0, context->blocks});
    Grid size = taken.region.size;
    taken.patches = take_buffer(call, WRITE,
                                sizeof(float) * PATCH_SAMPLES * (2 * size.rows + 2) * (2 * size.columns + 2));
    return taken;
}

static void network_inputs(Call *call) {
    Context context = take_format(call).context;
    RenderArguments render = take_render_arguments(call, &context);
    float *features = take_buffer(call, WRITE, sizeof(float) * BLOCK_STRIDE * render.region.size.count);
    prepare_network_inputs(&context, render.patches, features, &render.state, render.region, render.hints);
}

static void network_output(Call *call) {
    Context context = take_format(call).context;
    RenderArguments render = take_render_arguments(call, &context);
    const float *corrections =
        take_buffer(call, READ, sizeof(float) * PATCH_SAMPLES * 4 * render.region.size.count);
    Region kept = take_region(call, render.region);
    Picture out =
        take_picture(call, WRITE, BLOCK_PX * context.blocks.columns, BLOCK_PX * context.blocks.rows);
    store_network_output(&context, &out, render.patches, corrections, &render.state, render.region, kept,
                         render.hints);
}

#define BIND(function)                                                                                       \
    { #function, function }

const Binding PROGRESSIVE_BINDINGS[] = {
    BIND(use_kernels),
    BIND(model_bytes),
    BIND(load_model),
    BIND(buffer_sizes),
    BIND(transform),
    BIND(parse),
    BIND(write_intra),
    BIND(write_inter),
    BIND(state_after),
    BIND(typical_step),
    BIND(reset_filter),
    BIND(update_filter),
    BIND(expose),
    BIND(search),
    BIND(compensate),
    BIND(choose_modes),
    BIND(choose_lean_modes),
    BIND(changed_blocks),
    BIND(network_inputs),
    BIND(network_output),
    {NULL, NULL},
};
