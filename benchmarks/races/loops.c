// CABAC and MQ encoders as a codec would have them: no checks, no traces, a byte at a time, and no
// branch on a bin's value. The tables come as macros. Both give the number of bytes written.
#include <stdint.h>

typedef struct { int32_t op, ctx, value; } Op;
enum { BIN, INIT, TERMINATE, BYPASS };

static const uint8_t lps_range[] = {LPS_RANGE}, cabac_next[] = {CABAC_NEXT}, mq_next[] = {MQ_NEXT};
static const uint16_t qe_of[] = {QE};

// Above its nine active bits, `low` has `queued` more and a carry.
static inline uint8_t* cabac_byte(uint8_t* out, uint32_t* low, int* queued) {
    *queued -= 8;
    uint32_t byte = *low >> (*queued + 9);
    *low &= (512u << *queued) - 1;
    uint8_t* earlier = out - 1;
    *earlier += byte >> 8;
    if (__builtin_expect(byte >> 8 & (*earlier == 0), 0))
        while (++*--earlier == 0) {}
    *out = byte;
    return out + 1;
}

int cabac_encode(const Op* op, long count, uint8_t* start) {
    uint8_t contexts[1024], *out = start;
    uint32_t low = 0, range = 510;
    int queued = 0;
    for (const Op* end = op + count; op < end; op++) {
        if (__builtin_expect(op->op == BIN, 1)) {
            uint32_t state = contexts[op->ctx], lps = lps_range[(state >> 1) * 4 + (range >> 6) - 4];
            uint32_t is_lps = -((state ^ op->value) & 1);
            contexts[op->ctx] = cabac_next[2 * state + op->value];
            range -= lps;
            low += range & is_lps;
            range ^= (range ^ lps) & is_lps;
            int shift = __builtin_clz(range) - 23;
            range <<= shift, low <<= shift, queued += shift;
        } else if (op->op == BYPASS) {
            low = 2 * low + (range & -op->value), queued++;
        } else if (op->op == INIT) {
            contexts[op->ctx] = op->value;
        } else if (!op->value) {
            range -= 2;
            if (range < 256) range *= 2, low *= 2, queued++;
        } else {
            low = ((low + range - 2) | 1) << 9, queued += 9;
            while (queued >= 8) out = cabac_byte(out, &low, &queued);
            if (queued) low <<= 8 - queued, queued = 8, out = cabac_byte(out, &low, &queued);
            low = 0, range = 510;
        }
        if (queued >= 8) out = cabac_byte(out, &low, &queued);
    }
    return out - start;
}

// `last` points at the newest byte.
static inline uint8_t* mq_byte(uint8_t* last, uint32_t* c, int* countdown) {
    *c <<= *countdown;
    if (*last != 0xFF) *last += *c >> 27, *c &= 0x7FFFFFF;
    *countdown = *last == 0xFF ? 7 : 8;
    last[1] = *c >> (27 - *countdown);
    *c &= (0x8000000 >> *countdown) - 1;
    return last + 1;
}

int mq_encode(const Op* op, long count, uint8_t* start) {
    uint8_t contexts[1024], *last = start - 1;
    uint32_t a = 0x8000, c = 0;
    int countdown = 12;
    for (const Op* end = op + count; op < end; op++) {
        if (__builtin_expect(op->op == BIN, 1)) {
            uint32_t state = contexts[op->ctx], qe = qe_of[state];
            uint32_t upper = -((state ^ op->value ^ (a >= 2 * qe)) & 1);
            c += qe & upper;
            a = qe ^ ((qe ^ (a - qe)) & upper);
            uint32_t stays = -(a >> 15), next = mq_next[2 * state + op->value];
            contexts[op->ctx] = next ^ ((next ^ state) & stays);
            int shift = __builtin_clz(a) - 16;
            a <<= shift;
            while (shift >= countdown) shift -= countdown, last = mq_byte(last, &c, &countdown);
            c <<= shift, countdown -= shift;
        } else if (op->op == INIT) {
            contexts[op->ctx] = op->value;
        } else {
            c = (c | 0xFFFF) - ((c | 0xFFFF) < c + a ? 0 : 0x8000);
            last = mq_byte(last, &c, &countdown);
            last = mq_byte(last, &c, &countdown);
            last -= *last == 0xFF;
            a = 0x8000, c = 0, countdown = 12;
        }
    }
    return last + 1 - start;
}
