/* Run a straight-line program in truncated power series arithmetic, on blocks of cells.

instructions.py describes the arrays and says what each instruction does. kernel.py compiles this file, and defines
WIDTH and the kinds of instruction for it.

A series is a run of rows, a real and an imaginary one for each monomial. A row holds one number for each cell of a
block. Nothing is kept between calls, since the lower degrees are recomputed faster than they could be read back.
*/

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A row is a few of the processor's own vectors, so that the compiler can keep sums of rows in registers. */
#if defined(__AVX512F__)
#define VECTOR_SIZE 8
#elif defined(__AVX__)
#define VECTOR_SIZE 4
#else
#define VECTOR_SIZE 2
#endif
#define PARTS (WIDTH / VECTOR_SIZE)
#define EACH_PART for (int p = 0; p < PARTS; p++)

typedef double Vector __attribute__((vector_size(VECTOR_SIZE * sizeof(double)), aligned(sizeof(double))));
typedef union { Vector part[PARTS]; double lane[WIDTH]; } Row;
typedef struct { Row real, imaginary; } Coefficient;

typedef struct { int64_t kind, slot, whole, mirrored, a, b, c, d; } Instruction;

typedef struct {
    const Instruction *instructions;
    const double *recurrence_weights;
    const int64_t *term_slots, *term_data;
    const double *term_factors;
    int64_t slots, once, length;
} Code;

typedef struct {
    int64_t given, wanted, computed, size;
    const int64_t *mirrors, *starts;
    const int32_t *pairs;
    const double *shares;
} Plan;

typedef struct {
    const double *tables;
    const Row *data, *equilibrium;
    const int32_t *dofs, *test_dofs;
    int64_t entities, points, columns, data_rows, dof_count, test_dof_count;
} Batch;

/* A sum takes up to this many terms at a time. */
enum { TERMS_AT_ONCE = 4, CACHE_LINE = 64 };

static const Coefficient ZERO;

/* Interpolate an unknown, or a reference derivative of it. It has no terms beyond the given monomials. */
static void gather(const Plan *plan, const double *basis, int64_t count, const Coefficient *dofs, Coefficient *out,
                   int64_t first) {
    for (int64_t m = first; m < plan->given; m++) {
        Coefficient sum = ZERO;
        for (int64_t k = 0; k < count; k++) {
            const Coefficient *value = &dofs[k * plan->given + m];
            EACH_PART {
                sum.real.part[p] += basis[k] * value->real.part[p];
                sum.imaginary.part[p] += basis[k] * value->imaginary.part[p];
            }
        }
        out[m] = sum;
    }
    for (int64_t m = plan->given; m < plan->computed; m++) out[m] = ZERO;
}

/* Add the wanted coefficients of a series, times each test function, to the residual. */
static void scatter(const Plan *plan, const double *basis, int64_t count, const Coefficient *series,
                    Coefficient *residual) {
    int64_t wanted = plan->computed - plan->wanted;
    for (int64_t k = 0; k < count; k++) {
        double weight = basis[k];
        if (weight == 0) continue;
        for (int64_t m = 0; m < wanted; m++) {
            Coefficient *target = &residual[k * wanted + m];
            EACH_PART {
                target->real.part[p] += weight * series[plan->wanted + m].real.part[p];
                target->imaginary.part[p] += weight * series[plan->wanted + m].imaginary.part[p];
            }
        }
    }
}

/* Write the coefficient of a monomial's conjugate, if the plan lists one. */
static inline void write_conjugate(const Plan *plan, Coefficient *series, int64_t m) {
    if (plan->mirrors[m] < 0) return;
    Coefficient *mirror = &series[plan->mirrors[m]];
    EACH_PART {
        mirror->real.part[p] = series[m].real.part[p];
        mirror->imaginary.part[p] = -series[m].imaginary.part[p];
    }
}

/* Write, or add, a combination of a few series. It is inlined for each count, which unrolls the inner loop. */
static inline __attribute__((always_inline)) void combine(int count, const Row *factors, const Row *const *terms,
                                                          int adds, Row *restrict out, int64_t first, int64_t end) {
    for (int64_t row = first; row < end; row++) {
        EACH_PART {
            Vector sum = factors[0].part[p] * terms[0][row].part[p];
            for (int k = 1; k < count; k++) sum += factors[k].part[p] * terms[k][row].part[p];
            out[row].part[p] = adds ? out[row].part[p] + sum : sum;
        }
    }
}

static inline Row factor_of(const Code *code, const Row *data, int64_t term) {
    Row factor;
    double number = code->term_factors[term];
    int64_t row = code->term_data[term];
    EACH_PART factor.part[p] = row < 0 ? ZERO.real.part[p] + number : number * data[row].part[p];
    return factor;
}

/* Write a linear combination of series. */
static void sum(const Code *code, const Plan *plan, const Instruction *step, const Row *data, Coefficient *work,
                int64_t first) {
    Row *out = (Row *)(work + step->slot * plan->size);
    int has_constant = code->term_slots[step->b - 1] < 0;
    int64_t end = step->b - has_constant;
    for (int64_t start = step->a; start < end; start += TERMS_AT_ONCE) {
        Row factors[TERMS_AT_ONCE];
        const Row *terms[TERMS_AT_ONCE];
        int count = end - start < TERMS_AT_ONCE ? end - start : TERMS_AT_ONCE, adds = start > step->a;
        for (int k = 0; k < count; k++) {
            factors[k] = factor_of(code, data, start + k);
            terms[k] = (const Row *)(work + code->term_slots[start + k] * plan->size);
        }
        switch (count) {
        case 1: combine(1, factors, terms, adds, out, 2 * first, 2 * plan->computed); break;
        case 2: combine(2, factors, terms, adds, out, 2 * first, 2 * plan->computed); break;
        case 3: combine(3, factors, terms, adds, out, 2 * first, 2 * plan->computed); break;
        default: combine(TERMS_AT_ONCE, factors, terms, adds, out, 2 * first, 2 * plan->computed);
        }
    }
    if (has_constant) {
        Row constant = factor_of(code, data, end);
        EACH_PART out[0].part[p] += constant.part[p];
    }
}

/* Return Σ x_β y_γ over the pairs of a monomial. With `weights` (p, q), it is the sum of a recurrence. */
static inline __attribute__((always_inline)) Coefficient convolve(const Plan *plan, int64_t m, const Coefficient *x,
                                                                  const Coefficient *y, const double *weights) {
    /* The four products of real (r) and imaginary (i) parts have a sum each, so that none waits for another. */
    Row rr = ZERO.real, ii = ZERO.real, ri = ZERO.real, ir = ZERO.real;
    /* The first pair of every monomial is the one with β = 0, which a recurrence leaves out. */
    for (int64_t pair = plan->starts[m] + (weights != NULL); pair < plan->starts[m + 1]; pair++) {
        const Coefficient *a = &x[plan->pairs[2 * pair]], *b = &y[plan->pairs[2 * pair + 1]];
        double weight = weights ? weights[0] * plan->shares[pair] + weights[1] : 1;
        EACH_PART {
            Vector real = weight * a->real.part[p], imaginary = weight * a->imaginary.part[p];
            rr.part[p] += real * b->real.part[p];
            ii.part[p] += imaginary * b->imaginary.part[p];
            ri.part[p] += real * b->imaginary.part[p];
            ir.part[p] += imaginary * b->real.part[p];
        }
    }
    Coefficient result;
    EACH_PART {
        result.real.part[p] = rr.part[p] - ii.part[p];
        result.imaginary.part[p] = ri.part[p] + ir.part[p];
    }
    return result;
}

/* Write the product of two series. */
static void product(const Plan *plan, const Coefficient *x, const Coefficient *y, Coefficient *restrict out,
                    int64_t first) {
    for (int64_t m = first; m < plan->computed; m++) out[m] = convolve(plan, m, x, y, NULL);
}

/* Write y = F(x), from y_α = scale · Σ (p |β|/|α| + q) x_β g_γ over β + γ = α with β ≠ 0. */
static void recurrence(const Plan *plan, const Instruction *step, const double *weights, const Row *data,
                       Coefficient *work) {
    Coefficient *out = work + step->slot * plan->size;
    out[0] = (Coefficient){data[step->d], ZERO.imaginary};
    for (int64_t m = 1; m < plan->computed; m++) {
        Coefficient total = convolve(plan, m, work + step->a * plan->size, work + step->b * plan->size, weights);
        EACH_PART {
            out[m].real.part[p] = data[step->c].part[p] * total.real.part[p];
            out[m].imaginary.part[p] = data[step->c].part[p] * total.imaginary.part[p];
        }
        /* g may be y itself, so the next monomials need this one's conjugate at once. */
        write_conjugate(plan, out, m);
    }
}

/* Add the part of one quadrature point to the residual of a block, with the instructions from `start` on. */
static void run_at_point(const Code *code, int64_t start, const Plan *plan, const double *table, const Row *data,
                         const Coefficient *unknowns, Coefficient *work, Coefficient *residual) {
    for (int64_t number = start; number < code->length; number++) {
        const Instruction *step = &code->instructions[number];
        Coefficient *out = work + step->slot * plan->size;
        int64_t first = step->whole ? 0 : plan->wanted;
        switch (step->kind) {
        case GATHER: gather(plan, table + step->c, step->b, unknowns + step->a * plan->given, out, first); break;
        case SUM: sum(code, plan, step, data, work, first); break;
        case PRODUCT: product(plan, work + step->a * plan->size, work + step->b * plan->size, out, first); break;
        case RECURRENCE: recurrence(plan, step, code->recurrence_weights + 2 * number, data, work); break;
        case SCATTER: scatter(plan, table + step->c, step->b, out, residual + step->a * (plan->computed - plan->wanted));
        }
        if (step->mirrored)
            for (int64_t m = 0; m < plan->given; m++) write_conjugate(plan, out, m);
    }
}

/* Copy in the series of a block's unknowns. Their constant is the equilibrium. */
static void read_block(const Plan *plan, const Batch *batch, int64_t block, const double *series, int64_t stride,
                       Coefficient *unknowns) {
    for (int64_t dof = 0; dof < batch->dof_count; dof++) {
        Coefficient *own = unknowns + dof * plan->given;
        const int32_t *rows = batch->dofs + (block * batch->dof_count + dof) * WIDTH;
        own[0].real = batch->equilibrium[block * batch->dof_count + dof];
        for (int64_t m = 1; m < plan->given; m++) {
            for (int lane = 0; lane < WIDTH; lane++) {
                own[m].real.lane[lane] = series[rows[lane] * stride + 2 * m];
                own[m].imaginary.lane[lane] = series[rows[lane] * stride + 2 * m + 1];
            }
        }
    }
}

/* Add a block's residual to the result, without the lanes that are padding. */
static void write_block(const Plan *plan, const Batch *batch, int64_t block, const Coefficient *residual,
                        double *result, int64_t stride) {
    int64_t wanted = plan->computed - plan->wanted, left = batch->entities - block * WIDTH;
    for (int64_t dof = 0; dof < batch->test_dof_count; dof++) {
        for (int lane = 0; lane < WIDTH && lane < left; lane++) {
            double *target = result + batch->test_dofs[(block * batch->test_dof_count + dof) * WIDTH + lane] * stride;
            for (int64_t m = 0; m < wanted; m++) {
                target[2 * m] += residual[dof * wanted + m].real.lane[lane];
                target[2 * m + 1] += residual[dof * wanted + m].imaginary.lane[lane];
            }
        }
    }
}

/* Add the wanted coefficients to `result`. A stride is the length of an array's rows. Return 0 for lack of memory. */
int run(const Code *code, const Plan *plan, const Batch *batch, const double *series, int64_t series_stride,
        double *result, int64_t result_stride) {
    int64_t work_size = code->slots * plan->size, unknowns_size = batch->dof_count * plan->given;
    int64_t residual_size = batch->test_dof_count * (plan->computed - plan->wanted);
    size_t bytes = (work_size + unknowns_size + residual_size) * sizeof(Coefficient);
    void *memory;
    if (posix_memalign(&memory, CACHE_LINE, bytes)) return 0;
    Coefficient *work = memset(memory, 0, bytes), *unknowns = work + work_size, *residual = unknowns + unknowns_size;

    for (int64_t block = 0; block * WIDTH < batch->entities; block++) {
        read_block(plan, batch, block, series, series_stride, unknowns);
        memset(residual, 0, residual_size * sizeof(Coefficient));
        for (int64_t point = 0; point < batch->points; point++) {
            const Row *data = batch->data + (block * batch->points + point) * batch->data_rows;
            const double *table = batch->tables + point * batch->columns;
            run_at_point(code, point ? code->once : 0, plan, table, data, unknowns, work, residual);
        }
        write_block(plan, batch, block, residual, result, result_stride);
    }
    free(memory);
    return 1;
}
