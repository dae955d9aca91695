// Runs a testbench that has its own clock. A failure ends it without the usual core dump.
#include "Vtop.h"
#include "verilated.h"

int main(int argc, char** argv) {
    VerilatedContext context;
    context.commandArgs(argc, argv);
    context.threads(1);
    context.fatalOnError(false);
    Vtop top{&context};
    for (top.eval(); !context.gotFinish() && top.eventsPending(); top.eval())
        context.time(top.nextTimeSlot());
}
