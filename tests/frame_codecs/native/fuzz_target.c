/* A libFuzzer target for the code that reads bytes from the network: the parser, and the renderer's native
 * parts.
 *
 * An input is a short stream: a byte each for the width less 16, the height less 16, and the options, and
 * then frames. A frame is a byte for k, whose top bit marks an inter frame, two bytes of length, and its
 * data. Each inter frame is predicted from the last one that parsed, however wrong that was. */
#include <stdio.h>

#include "../../../frame_codecs/native/progressive/encoder/mode_decision.h"
#include "../../../frame_codecs/native/progressive/encoder/motion_search.h"
#include "../../../frame_codecs/native/progressive/frame.h"
#include "../../../frame_codecs/native/progressive/render.h"

enum { MIN_SIDE_PX = 16, MAX_FRAMES = 6, INTER_FLAG = 0x80 };
/* The slow options need several bits, so that most of the time goes to the parser. */
enum { PLAIN_OPTION = 0x07, THREADS_OPTION = 0x18, ENCODE_OPTION = 0x2A, SIDE_MASK = 0x7F };

static bool has(int options, int option) {
    return (options & option) == option;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static Model model;
/* For the quick run, which checks that its inputs reach both outcomes. */
long parsed_frames, refused_frames;

static void require(bool condition, const char *promise) {
    if (!condition) {
        fprintf(stderr, "broken promise: %s\n", promise);
        abort();
    }
}

static void load_model(Job *job, void *unused) {
    (void)unused;
    static int32_t numbers[1 << 16];
    FILE *file = fopen("model.bin", "rb");
    require(file, "model.bin is in the working folder");
    model_load(job, &model, numbers, fread(numbers, sizeof *numbers, COUNT_OF(numbers), file));
    fclose(file);
}

typedef struct {
    int width, height, options, k;
    const uint8_t *data;
    size_t size_bytes;
    void *reference, *out;
} Frame;

static Picture render(const Context *context, const State *state) {
    Job *job = context->job;
    Grid grid = context->blocks;
    RenderHints hints[MAX_Q_INDEX + 1];
    for (int i = 0; i <= MAX_Q_INDEX; i++)
        hints[i] = (RenderHints){0.5f, 100, 15};
    Picture picture;
    Plane *planes[] = {&picture.y, &picture.u, &picture.v};
    for (int i = 0, side = BLOCK_PX; i < 3; i++, side = BLOCK_PX / 2)
        *planes[i] = (Plane){NEW(job, uint8_t, side * side * grid.count), side * grid.columns,
                             side * grid.columns, side * grid.rows};
    float *patches = NEW(job, float, PATCH_SAMPLES *(2 * grid.rows + 2) * (2 * grid.columns + 2));
    Region whole = {0, 0, grid};
    prepare_network_inputs(context, patches, NEW(job, float, BLOCK_STRIDE *grid.count), state, whole, hints);
    store_network_output(context, &picture, patches, NEW_ZEROED(job, float, 4 * PATCH_SAMPLES * grid.count),
                         state, whole, whole, hints);
    return picture;
}

/* The strange pictures that damage makes are good input for the encoder too. */
static void encode_again(const Context *context, const Picture *picture, void *reference, int q_index) {
    Job *job = context->job;
    Grid grid = context->blocks;
    int16_t *latent = NEW(job, int16_t, block_offset(grid.count)),
            *moved = NEW(job, int16_t, block_offset(grid.count));
    void *state = NEW_ZEROED(job, uint8_t, state_bytes(grid)),
         *parsed = NEW_ZEROED(job, uint8_t, state_bytes(grid));
    State expected = state_in(state, grid);
    transform_picture(context, latent, picture);
    EncodedFrame frame;
    if (reference) {
        TemporalFilter filter = temporal_filter_in(NEW(job, uint8_t, temporal_filter_bytes(grid)), grid);
        temporal_filter_reset(context, &filter, reference);
        for (int i = 0; i < 3; i++)
            temporal_filter_update(context, &filter, i == 1 ? reference : latent, 100, false);
        MotionSearch search = motion_search_in(NEW_ZEROED(job, uint8_t, motion_search_bytes(grid)), grid);
        SideInfo info = {8,
                         {UNIT_GAIN, 0},
                         NEW(job, Vector, context->tiles.count),
                         .modes = NEW(job, uint8_t, grid.count)};
        info.global_vector =
            search_motion(context, &search, info.vectors, &picture->y, reference, NULL, NULL, 4, true);
        compensate_motion(context, memcpy(moved, reference, latent_bytes(grid)), info.vectors,
                          &search.pixels);
        Prediction prediction = {reference, moved, info.vectors};
        ModeDecision decision = {info.modes, NEW(job, float, grid.count), NEW(job, float, grid.count)};
        decide_lean_modes(context, info.modes, latent, reference, q_index);
        decide_modes(context, &decision, (void *)NEW_ZEROED(job, uint8_t, skip_history_bytes(grid)), &filter,
                     &prediction, q_index, imin(q_index + 8, MAX_Q_INDEX));
        frame = write_inter_frame(context, state, reference, &prediction, &info, filter.average, q_index,
                                  CHANNELS);
    } else {
        frame = write_intra_frame(context, latent, q_index, CHANNELS);
        reset_state(&expected, grid, q_index);
    }
    apply_delta(&expected, frame.delta, frame.channels);
    parse_frame(context, parsed, reference, frame.bytes, frame.channel_ends[frame.channels - 1], CHANNELS);
    require(memcmp(state, parsed, state_bytes(grid)) == 0, "the parser reaches the encoder's state");
}

static Context context_of(Job *job, const Frame *frame) {
    job->threads = has(frame->options, THREADS_OPTION) ? 3 : 1;
    return context_for(job, has(frame->options, PLAIN_OPTION) ? &PLAIN_KERNELS : fastest_kernels(), &model,
                       frame->width, frame->height);
}

static void parse(Job *job, void *argument) {
    Frame *frame = argument;
    Context context = context_of(job, frame);
    /* A copy of just the right size, so that any read past the end is seen. */
    const uint8_t *data = memcpy(NEW(job, uint8_t, frame->size_bytes), frame->data, frame->size_bytes);
    parse_frame(&context, frame->out, frame->reference, data, frame->size_bytes, frame->k);
}

static void use_state(Job *job, void *argument) {
    Frame *frame = argument;
    Context context = context_of(job, frame);
    State state = state_in(frame->out, context.blocks);
    for (ptrdiff_t i = 0; i < block_offset(context.blocks.count); i++)
        require(abs(state.latent[i]) <= (i % BLOCK_STRIDE < PLANES ? LATENT_LIMIT : 0),
                "the latent is within its limits");
    Picture picture = render(&context, &state);
    if (has(frame->options, ENCODE_OPTION))
        encode_again(&context, &picture, frame->reference, frame->data[1]);
}

static JobStatus run(void (*body)(Job *, void *), void *argument) {
    Job job;
    JobStatus status = job_run(&job, body, argument);
    job_release(&job);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!model.token_cdfs[0][TOKENS])
        require(run(load_model, NULL) == JOB_OK, "the model loads");
    if (size < 3)
        return 0;
    Frame frame = {MIN_SIDE_PX + (data[0] & SIDE_MASK), MIN_SIDE_PX + (data[1] & SIDE_MASK),
                   .options = data[2]};
    size_t buffer_bytes = state_bytes(context_for(NULL, NULL, NULL, frame.width, frame.height).blocks);
    void *last = NULL;
    const uint8_t *at = data + 3, *end = data + size;
    for (int count = 0; count < MAX_FRAMES && end - at >= 3; count++, at += 3 + frame.size_bytes) {
        frame.k = at[0] & 15;
        frame.reference = at[0] & INTER_FLAG ? last : NULL;
        frame.data = at + 3;
        frame.size_bytes = (size_t)imin(at[1] | at[2] << 8, (int)(end - frame.data));
        frame.out = calloc(1, buffer_bytes);
        JobStatus status = run(parse, &frame);
        require(status == JOB_OK || status == JOB_DAMAGED_INPUT, "a frame parses, or is called damaged");
        if (status == JOB_OK) {
            require(run(use_state, &frame) == JOB_OK, "a parsed state can be used");
            parsed_frames++;
            free(last);
            last = frame.out;
        } else {
            refused_frames++;
            free(frame.out);
        }
    }
    free(last);
    return 0;
}
