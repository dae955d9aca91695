// The U/V core alone in a loop: `bare WORDS OUTPUT`. It reads 64-bit input words beforehand, writes
// the output words afterwards, and prints the clock's and the CPU's seconds for the loop only.
#include <chrono>
#include <cstdio>
#include <ctime>
#include <vector>

#include "Vtop.h"

int main(int argc, char** argv) {
    std::vector<uint64_t> words;
    FILE* input = std::fopen(argv[1], "rb");
    for (uint64_t word; std::fread(&word, sizeof word, 1, input);) words.push_back(word);
    const size_t count = words.size();
    words.push_back(0);
    std::vector<uint64_t> output(2 * count + 1000);

    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    top.o___05Fready = 1;
    size_t taken = 0, given = 0;
    const auto wall = std::chrono::steady_clock::now();
    const auto cpu = std::clock();
    for (size_t cycle = 0, drained = 0; drained < 100 && cycle < output.size(); cycle++) {
        top.rst = cycle < 4;
        top.i___05Fvalid = !top.rst && taken < count;
        top.i___05Fpayload = words[taken];
        top.clk = 0;
        top.eval();
        taken += top.i___05Fvalid & top.i___05Fready;
        drained += taken == count;
        output[given] = top.o___05Fpayload;
        given += top.o___05Fvalid;
        top.clk = 1;
        top.eval();
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - wall;
    std::printf("%.9f %.9f\n", seconds.count(), double(std::clock() - cpu) / CLOCKS_PER_SEC);
    std::fwrite(output.data(), sizeof output[0], given, std::fopen(argv[2], "wb"));
}
