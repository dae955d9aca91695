"""Timing diagrams in text, drawn from a simulation of a core."""

from amaranth.sim import Simulator


def timing_diagram(core, rows, names, shown, stalled=(), width=5):
    """The ports in `names` over the cycles `shown`. `o.ready` is low in the cycles `stalled`."""
    fields = [field for field, _ in core.i.payload.shape()]
    waiting, columns, names = list(rows), [], names.split()
    # Each line's signal, and what says that it is valid. A line without that is drawn as a level.
    lines = {"error": (core.error, None)}
    for name, port in (("i", core.i), ("o", core.o)):
        lines |= {f"{name}.valid": (port.valid, None), f"{name}.ready": (port.ready, None)}
        lines |= {f"{name}.{f}": (port.payload[f], port.valid) for f, _ in port.payload.shape()}
    for probe in (f"probe_{register}" for register in core.probes):
        lines[probe] = getattr(core, probe), getattr(core, f"{probe}_valid")

    def cell(ctx, signal, valid):
        if valid is None:
            return ("‾" if ctx.get(signal) else "_") * width
        return (f"{ctx.get(signal):X} " if ctx.get(valid) else ". ").rjust(width)

    async def bench(ctx):
        for cycle in range(shown.stop):
            ctx.set(core.i.valid, bool(waiting))
            if waiting:
                ctx.set(core.i.payload, dict(zip(fields, waiting[0], strict=True)))
            ctx.set(core.o.ready, cycle not in stalled)
            columns.append({name: cell(ctx, *lines[name]) for name in lines if name in names})
            columns[-1]["cycle"] = f"{cycle} ".rjust(width)
            if waiting and ctx.get(core.i.ready):
                waiting.pop(0)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    margin = max(12, *(len(name) + 1 for name in names))
    drawn = (name.ljust(margin) + "".join(columns[k][name] for k in shown) for name in names)
    return "\n".join(line.rstrip() for line in drawn)
