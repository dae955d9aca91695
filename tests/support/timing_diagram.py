"""Timing diagrams in text, drawn from a simulation of a core."""

from amaranth.sim import Simulator


def timing_diagram(core, rows, names, shown, stalled=()):
    """The ports in `names` over the cycles `shown`. `o.ready` is low in the cycles `stalled`."""
    fields = [field for field, _ in core.i.payload.shape()]
    waiting, columns = list(rows), []
    # Each line's signal, and what says that it is valid. A line without that is drawn as a level.
    lines = {"error": (core.error, None)}
    for name, port in (("i", core.i), ("o", core.o)):
        lines |= {f"{name}.valid": (port.valid, None), f"{name}.ready": (port.ready, None)}
        lines |= {f"{name}.{f}": (port.payload[f], port.valid) for f, _ in port.payload.shape()}
    for probe in (f"probe_{register}" for register in core.probes):
        lines[probe] = getattr(core, probe), getattr(core, f"{probe}_valid")

    def cell(ctx, signal, valid):
        if valid is None:
            return ("‾" if ctx.get(signal) else "_") * 5
        return f"{ctx.get(signal):4X} " if ctx.get(valid) else "   . "

    async def bench(ctx):
        for cycle in range(shown.stop):
            ctx.set(core.i.valid, bool(waiting))
            if waiting:
                ctx.set(core.i.payload, dict(zip(fields, waiting[0], strict=True)))
            ctx.set(core.o.ready, cycle not in stalled)
            columns.append({name: cell(ctx, *line) for name, line in lines.items()})
            columns[-1]["cycle"] = f"{cycle:4} "
            if waiting and ctx.get(core.i.ready):
                waiting.pop(0)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    drawn = (f"{name:12}" + "".join(columns[k][name] for k in shown) for name in names.split())
    return "\n".join(line.rstrip() for line in drawn)
