"""Timing diagrams in text, drawn from a simulation of a core."""

from amaranth.sim import Simulator


def timing_diagram(core, rows, names, shown, stalled=(), width=5, coded=None):
    """The ports in `names` over the cycles `shown`. `o.ready` is low in the cycles `stalled`.

    A decoder is given the words `coded`. A row of None is a cycle with no input.
    """
    inputs = {"i": list(rows)} | ({} if coded is None else {"coded": list(coded)})
    columns, names = [], names.split()
    # Each line's signal, and what says that it is valid. A line without that is drawn as a level.
    lines = {"error": (core.error, None)}
    for name in (*inputs, "o"):
        port = getattr(core, name)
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
            offers = [(getattr(core, name), waiting) for name, waiting in inputs.items()]
            for port, waiting in offers:
                ctx.set(port.valid, bool(waiting and waiting[0]))
                if waiting and waiting[0]:
                    fields = (field for field, _ in port.payload.shape())
                    ctx.set(port.payload, dict(zip(fields, waiting[0], strict=True)))
            ctx.set(core.o.ready, cycle not in stalled)
            columns.append({name: cell(ctx, *lines[name]) for name in lines if name in names})
            columns[-1]["cycle"] = f"{cycle} ".rjust(width)
            for port, waiting in offers:
                if waiting and (waiting[0] is None or ctx.get(port.ready)):
                    waiting.pop(0)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    margin = max(12, *(len(name) + 1 for name in names))
    drawn = (name.ljust(margin) + "".join(columns[k][name] for k in shown) for name in names)
    return "\n".join(line.rstrip() for line in drawn)
