/* Every constant here is tuned. */
#include "mode_decision.h"

#include "../context_model.h"

/* What each mode must save to pay for its own bits, and how much more if no block beside it changes. */
static const float MODE_COSTS[MODES] = {[MODE_INTER] = 0.7f, [MODE_INTER_DC] = 1.1f, [MODE_REFINE] = 0.7f};
static const float LONE_COST = 0.8f;

enum {
    MODE_BITS = 5,
    COEFFICIENT_BITS = 5,
    /* A static block that is not refined falls short of its quality. This many indices double its cost. */
    SHORTFALL_DOUBLING = 64,
    /* Early skip ends when the energy has grown by an eighth, or the index by this much. */
    EARLY_SKIP_ENERGY_SHIFT = 3,
    EARLY_SKIP_Q_MARGIN = 1,
    /* Bands of this many rows take turns, so that every block is weighed in one decision out of this many. */
    TURN_ROWS = 4,
    TURNS = 8,
};

typedef struct {
    const Context *context;
    const ModeDecision *out;
    const TemporalFilter *filter;
    const Prediction *prediction;
    Activity activity;
    BlockList candidates;
    /* The blocks that have a vector, and those that motion compensation has changed. */
    const uint8_t *moved, *affected;
    int q_index, refine_q_index;
    /* For each group, its cost with prediction and without. */
    float (*totals)[2];
} DecisionTask;

static void decide_group(const DecisionTask *task, int group) {
    const int32_t *blocks = task->candidates.blocks + group * GROUP;
    const uint8_t *is_static = task->filter->is_static;
    uint8_t q_indices[GROUP];
    bool needs_in_place = false;
    for (int lane = 0; lane < GROUP; lane++) {
        q_indices[lane] = (uint8_t)(is_static[blocks[lane]] ? task->refine_q_index : task->q_index);
        needs_in_place |=
            task->affected[blocks[lane]] & (is_static[blocks[lane]] | !task->moved[blocks[lane]]);
    }
    float inverse_steps[BANDS * GROUP], weight_sums[GROUP] = {0};
    int16_t target[BLOCK_STRIDE * GROUP], predicted[BLOCK_STRIDE * GROUP];
    inter_steps(&task->activity, predicted, blocks, q_indices, inverse_steps, GROUP);
    for (int band = 0; band < BANDS; band++) {
        float planes = (float)band_planes(band), *row = inverse_steps + band * GROUP;
        for (int lane = 0; lane < GROUP; lane++) {
            row[lane] = 1 / row[lane];
            weight_sums[lane] += planes * row[lane] * row[lane];
        }
    }

    ResidualCosts moved, unpredicted, unmoved, *in_place = &moved;
    static const int16_t ZEROS[BLOCK_STRIDE * GROUP];
    const KernelTable *kernels = task->context->kernels;
    kernels->gather_group(target, GROUP, task->filter->average, NULL, blocks);
    kernels->measure_residual(&moved, target, predicted, inverse_steps);
    kernels->measure_residual(&unpredicted, target, ZEROS, inverse_steps);
    if (needs_in_place) {
        kernels->gather_group(predicted, GROUP, task->prediction->in_place, NULL, blocks);
        kernels->measure_residual(in_place = &unmoved, target, predicted, inverse_steps);
    }

    float static_shortfall =
        approximate_exp2((float)(task->refine_q_index - task->q_index) / SHORTFALL_DOUBLING);
    float with_prediction = 0, without = 0;
    for (int lane = 0; lane < imin(GROUP, task->candidates.count - group * GROUP); lane++) {
        int block = blocks[lane];
        float shortfall = is_static[block] ? static_shortfall : 1;
        const float costs[MODES] = {
            [MODE_SKIP] = (task->moved[block] ? &moved : in_place)->uncoded[lane],
            [MODE_INTER] = shortfall * (moved.dc[lane] + moved.ac[lane]) + MODE_COSTS[MODE_INTER],
            [MODE_INTER_DC] = shortfall * (moved.dc[lane] + unpredicted.ac[lane]) + MODE_COSTS[MODE_INTER_DC],
            [MODE_REFINE] = in_place->dc[lane] + in_place->ac[lane] + MODE_COSTS[MODE_REFINE],
        };
        BlockMode best = costs[MODE_INTER_DC] < costs[MODE_INTER] ? MODE_INTER_DC : MODE_INTER;
        best = is_static[block] && costs[MODE_REFINE] < costs[best] ? MODE_REFINE : best;
        /* What coding only the noise would have saved does not count. */
        float noise = task->filter->noise_floors[block] / PLANES * weight_sums[lane];
        task->out->modes[block] = (uint8_t)best;
        task->out->savings[block] = costs[MODE_SKIP] - costs[best] - noise;
        task->out->bits[block] = MODE_BITS + COEFFICIENT_BITS * moved.significant[lane];
        with_prediction += moved.dc[lane] + minf(moved.ac[lane], unpredicted.ac[lane]);
        without += unpredicted.dc[lane] + unpredicted.ac[lane];
    }
    task->totals[group][0] = with_prediction;
    task->totals[group][1] = without;
}

static void decide_groups(const void *task, Slice slice) {
    for (int group = slice.begin; group < slice.end; group++)
        decide_group(task, group);
}

/* A coded block among skipped ones costs more bits in the mode map, so it must save more. */
static void skip_unprofitable(const Context *context, const ModeDecision *out, const BlockList *candidates) {
    Grid grid = context->blocks;
    int32_t *saves = NEW(context->job, int32_t, grid.count),
            *cluster = NEW(context->job, int32_t, grid.count);
    for (int block = 0; block < grid.count; block++)
        saves[block] = out->savings[block] > 0;
    box_sum(cluster, grid, saves, NEW(context->job, int32_t, grid.columns + 2));
    for (int i = 0; i < candidates->count; i++) {
        int block = candidates->blocks[i];
        bool pays = out->savings[block] * (float)cluster[block] > LONE_COST;
        out->modes[block] = pays ? out->modes[block] : MODE_SKIP;
        out->savings[block] = pays ? out->savings[block] : 0;
        out->bits[block] = pays ? out->bits[block] : 0;
    }
}

/* The blocks that moved or that differ by more than noise, less those that early skip passes over. */
static uint8_t *find_candidates(const DecisionTask *task, const SkipHistory *history,
                                const int32_t *energies) {
    Grid grid = task->context->blocks;
    const float *floors = task->filter->noise_floors;
    const uint8_t *is_static = task->filter->is_static, *moved = task->moved, *affected = task->affected;
    uint8_t *restrict is_candidate = NEW(task->context->job, uint8_t, grid.count);
    for (int y = 0, q_index = task->refine_q_index; y < grid.rows; y++) {
        int must_weigh = (y / TURN_ROWS + history->decisions) % TURNS == 0;
        for (int i = y * grid.columns; i < (y + 1) * grid.columns; i++) {
            int differs =
                ((float)energies[i] > floors[i]) | ((float)energies[grid.count + i] > floors[grid.count + i]);
            int may_pay = must_weigh | !is_static[i] | affected[i] |
                          (energies[i] > history->blocks[i].max_energy) |
                          (q_index > history->blocks[i].max_q_index);
            is_candidate[i] = (uint8_t)(moved[i] | (differs & may_pay));
        }
    }
    return is_candidate;
}

static void update_history(const DecisionTask *task, SkipHistory *history, const int32_t *energies) {
    for (int i = 0; i < task->candidates.count; i++) {
        int block = task->candidates.blocks[i];
        bool saved_nothing =
            task->out->savings[block] <= 0 && task->filter->is_static[block] && !task->affected[block];
        history->blocks[block].max_energy =
            saved_nothing ? energies[block] + (energies[block] >> EARLY_SKIP_ENERGY_SHIFT) : 0;
        history->blocks[block].max_q_index = task->refine_q_index + EARLY_SKIP_Q_MARGIN;
    }
    history->decisions++;
}

float decide_modes(const Context *context, const ModeDecision *out, SkipHistory *history,
                   const TemporalFilter *filter, const Prediction *prediction, int q_index,
                   int refine_q_index) {
    Job *job = context->job;
    int count = context->blocks.count;
    DecisionTask task = {context,
                         out,
                         filter,
                         prediction,
                         .moved = moved_blocks(context, prediction->vectors),
                         .q_index = q_index,
                         .refine_q_index = refine_q_index};
    task.affected = dilate(job, context->blocks, task.moved);
    const int32_t *energies = energies_from_average(context, filter, prediction->in_place);
    const uint8_t *is_candidate = find_candidates(&task, history, energies);
    task.activity = measure_activity(context, prediction->moved, is_candidate);
    task.candidates = list_blocks(job, context->blocks, is_candidate);
    int groups = task.candidates.padded / GROUP;
    task.totals = job_allocate(job, groups * sizeof *task.totals, false);
    memset(out->modes, MODE_SKIP, count);
    memset(out->savings, 0, count * sizeof *out->savings);
    memset(out->bits, 0, count * sizeof *out->bits);
    job_parallel(job, groups, decide_groups, &task);
    update_history(&task, history, energies);
    skip_unprofitable(context, out, &task.candidates);

    float with_prediction = 0, without = 0;
    for (int group = 0; group < groups; group++)
        with_prediction += task.totals[group][0], without += task.totals[group][1];
    return 2 * task.candidates.count < count ? 0 : with_prediction / maxf(without, 1e-6f);
}

/* The lean choice counts magnitudes in sixteenths of a step, and so costs in 256ths of a squared step. */
enum {
    LEAN_SCALE = 16,
    LEAN_MAX_MAGNITUDE = 4095,
    LEAN_COEFFICIENT_COST = 128,
    LEAN_COST_PER_MAGNITUDE = 3,
    LEAN_INTER_COST = 280,
    LEAN_INTER_DC_COST = 380,
};

/* Adds one plane's costs. The operands are small enough for the float division to round down exactly. */
static void add_lean_costs(int32_t *restrict uncoded, int32_t *restrict coded, const int16_t *values,
                           const float *steps) {
    for (int lane = 0; lane < GROUP; lane++) {
        int32_t magnitude =
            imin((int32_t)((float)(LEAN_SCALE * abs(values[lane])) / steps[lane]), LEAN_MAX_MAGNITUDE);
        uncoded[lane] += magnitude * magnitude;
        coded[lane] +=
            imin(magnitude * magnitude, LEAN_COEFFICIENT_COST + LEAN_COST_PER_MAGNITUDE * magnitude);
    }
}

void decide_lean_modes(const Context *context, uint8_t *modes, const int16_t *latent,
                       const int16_t *reference, int q_index) {
    Activity activity = measure_activity(context, reference, NULL);
    BlockList list = list_blocks(context->job, context->blocks, NULL);
    uint8_t q_indices[GROUP];
    memset(q_indices, q_index, GROUP);
    for (int first = 0; first < list.count; first += GROUP) {
        float steps[BANDS * GROUP];
        int16_t residual[BLOCK_STRIDE * GROUP], own[BLOCK_STRIDE * GROUP];
        inter_steps(&activity, own, list.blocks + first, q_indices, steps, GROUP);
        context->kernels->gather_group(residual, GROUP, latent, reference, list.blocks + first);
        context->kernels->gather_group(own, GROUP, latent, NULL, list.blocks + first);
        int32_t skip[GROUP] = {0}, inter[GROUP] = {0}, inter_dc[GROUP] = {0}, unused[GROUP] = {0};
        for (int band = 0; band < BANDS; band++) {
            for (int row = BAND_START[band]; row < BAND_START[band + 1]; row++) {
                add_lean_costs(skip, inter, residual + row * GROUP, steps + band * GROUP);
                add_lean_costs(unused, inter_dc, (band < DC_BANDS ? residual : own) + row * GROUP,
                               steps + band * GROUP);
            }
        }
        for (int lane = 0; lane < imin(GROUP, list.count - first); lane++) {
            int32_t with_ac = inter[lane] + LEAN_INTER_COST, without_ac = inter_dc[lane] + LEAN_INTER_DC_COST;
            modes[first + lane] = skip[lane] <= imin(with_ac, without_ac) ? MODE_SKIP
                                  : with_ac <= without_ac                 ? MODE_INTER
                                                                          : MODE_INTER_DC;
        }
    }
}
