"""The datasheet's timing diagrams are what the simulator shows. A failure prints the new one."""

from pathlib import Path

from amaranth.sim import Simulator

from renorm.golden.coders.uv import UvParams
from renorm.rtl.uv import UvCore
from support.uv_reference import MISSISSIPPI, operations

DATASHEET = Path(__file__).parents[2] / "docs" / "cores" / "uv.md"


def diagram(params, message, names, shown, stalled=()):
    core, waiting, columns = UvCore(params), operations([message]), []

    def level(signal, ctx):
        return "‾‾‾" if ctx.get(signal) else "___"

    def cell(signal, valid, ctx):
        digits = f"{ctx.get(signal):0{(len(signal) + 3) // 4}X}" if ctx.get(valid) else "."
        return f"{digits:>2} "

    async def bench(ctx):
        for cycle in range(shown.stop):
            ctx.set(core.i.valid, bool(waiting))
            if waiting:
                ctx.set(core.i.payload, dict(zip(params.COLUMNS, waiting[0], strict=True)))
            ctx.set(core.o.ready, cycle not in stalled)
            column = {"cycle": f"{cycle:>2} "}
            for name, port in (("i", core.i), ("o", core.o)):
                column[f"{name}.valid"] = level(port.valid, ctx)
                column[f"{name}.ready"] = level(port.ready, ctx)
                for field, _ in port.payload.shape():
                    column[f"{name}.{field}"] = cell(port.payload[field], port.valid, ctx)
            column["probe_A"] = cell(core.probe_A, core.probe_A_valid, ctx)
            column["probe_B"] = cell(core.probe_B, core.probe_B_valid, ctx)
            columns.append(column)
            if waiting and ctx.get(core.i.ready):
                waiting.pop(0)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    rows = (f"{name:9}" + "".join(columns[k][name] for k in shown) for name in names.split())
    return "\n".join(row.rstrip() for row in rows)


def test_mississippi_diagram():
    names = "cycle i.valid i.op i.p i.c probe_A probe_B o.valid o.data o.last"
    drawn = diagram(UvParams(U=4, V=4), MISSISSIPPI, names, range(26))
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"


def test_back_pressure_diagram():
    names = "cycle i.valid i.ready i.c o.valid o.ready o.data"
    message = [(1, c) for c in range(0x10, 0x30)]
    drawn = diagram(UvParams(V=8), message, names, range(10, 26), stalled=range(16, 19))
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"
