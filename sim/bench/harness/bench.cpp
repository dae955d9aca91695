// The bench for Verilator. drive.py says what it does, and compiled.py what its arguments are.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

static uint64_t argument(VerilatedContext& context, const char* name) {
    return std::strtoull(context.commandArgsPlusMatch(name) + 1 + std::strlen(name), nullptr, 10);
}

constexpr size_t BATCH = 16384;
static uint32_t words[BATCH][IN_PIECES], rows[BATCH][ROW_PIECES];

int main(int argc, char** argv) {
    VerilatedContext context;
    context.commandArgs(argc, argv);
    context.threads(1);
    context.traceEverOn(VM_TRACE);
    Vtop top{&context};
    FILE* word_pipe = fdopen(argument(context, "words_fd="), "rb");
    FILE* row_pipe = fdopen(argument(context, "rows_fd="), "wb");
    std::setvbuf(row_pipe, nullptr, _IONBF, 0);
    const uint64_t threshold = argument(context, "threshold=");
    const uint64_t cycles = argument(context, "cycles=");
    uint64_t state = argument(context, "state=");
    uint64_t reset_after = argument(context, "reset_after=");

#if VM_TRACE
    const uint64_t vcd_from = argument(context, "vcd_from=");
    VerilatedVcdC vcd;
    top.trace(&vcd, 99);
    vcd.open("wave.vcd");
    const auto dump = [&](uint64_t cycle, int ns) {
        if (cycle >= vcd_from) vcd.dump((10 * cycle + ns) * 1000);
    };
#else
    const auto dump = [](uint64_t, int) {};
#endif

    uint64_t accepted = 0;
    size_t next_word = 0, word_count = 0, row_count = 0;
    bool valid = false, exhausted = false;
    for (uint64_t cycle = 0; cycle < cycles && !context.gotFinish(); cycle++) {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        top.rst = cycle < RESET_CYCLES || accepted == reset_after;
        if (accepted == reset_after) reset_after = UINT64_MAX;
        if (!valid && !top.rst && !exhausted && uint32_t(state) >= threshold) {
            if (next_word == word_count) {
                word_count = std::fread(words, sizeof words[0], BATCH, word_pipe);
                next_word = 0;
                exhausted = word_count == 0;
            }
            valid = !exhausted;
            if (valid) std::memcpy(&top.in_payload, words[next_word++], sizeof words[0]);
        }
        top.in_valid = valid;
        top.out_ready = state >> 32 >= threshold;
        top.clk = STEPPED && cycle % 2;
        top.eval();
        dump(cycle, 0);

        std::memcpy(rows[row_count], &top.row, sizeof rows[0]);
        if ((rows[row_count][0] & 3) == 3) {
            valid = false;
            accepted++;
        }
        if (++row_count == BATCH) {
            if (std::fwrite(rows, sizeof rows[0], BATCH, row_pipe) != BATCH) return 1;
            row_count = 0;
        }
        if (STEPPED) continue;
        top.clk = 1;
        top.eval();
        dump(cycle, 5);
    }
    std::fwrite(rows, sizeof rows[0], row_count, row_pipe);
    top.final();
#if VM_TRACE
    vcd.close();
#endif
}
