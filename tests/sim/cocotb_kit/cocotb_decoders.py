"""cocotb tests of the cores in `decoders.v`: each passes, and the kit names each planted fault."""

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from renorm.golden import CabacParams, MqParams
from renorm.host.errors import InputError
from renorm.sim.cocotb import Answers, DecoderScoreboard, Driver, Feeder
from renorm.sim.corners import random_ops
from renorm.sim.corners.steering import Loading, fit, plans
from renorm.sim.decoding.cases import case

CABAC, MQ = CabacParams(contexts=8, decoder=True), MqParams(contexts=19, decoder=True)
OWN = MqParams(contexts=8, decoder=True)
JPEG2000 = Loading((8, *[0] * 16, 6, 92), each_segment=True)
OPS = random_ops(CABAC, 150, segment=20)


async def start(dut, requests, coded, answers, fault=0, params=CABAC, stall=0.0, latency=0):
    """The three dictionaries name signals of `dut`."""

    def signals(names):
        return {key: name and getattr(dut, name) for key, name in names.items()}

    Clock(dut.clk, 10, "ns").start()
    names = ("state", "mps", "bypass", "terminate")
    named = {CABAC: {name: name for name in names}, MQ: {"ctx": "cx"}, OWN: {"word": "own_request"}}
    fields = signals(named[params])
    driver = Driver(params, dut.clk, **signals(requests), fields=fields, stall=stall)
    feeder = Feeder(params, dut.clk, **signals(coded), stall=2 * stall, latency=latency)
    taker = Answers(dut.clk, **signals(answers), stall=stall)
    dut.fault.value, dut.rst.value = fault, 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    return DecoderScoreboard(driver, feeder, taker, patience=100)


async def by_handshake(dut, fault=0, **more):
    coded = {"data": "byte_data", "valid": "byte_valid", "ready": "byte_ready"}
    answers = {"valid": "bin_valid", "value": "bin", **more}
    return await start(dut, {"valid": "valid", "ready": "ready"}, coded, answers, fault, stall=0.3)


async def by_window(dut, fault=0):
    coded = {"data": "byte_data", "used": "used", "start": "start", "first": "leading"}
    return await start(dut, {"valid": None}, coded, {"value": "window_bin"}, fault)


async def on_request(dut):
    coded = {"data": "byte_data", "request": "mq_request", "start": "start"}
    requests = {"valid": "other_valid", "ready": "mq_idle"}
    answers = {"valid": "mq_valid", "value": "mq_bin"}
    return await start(dut, requests, coded, answers, params=MQ, stall=0.2, latency=1)


@cocotb.test()
@cocotb.parametrize(pace=["full", "starved"])
async def handshake(dut, pace):
    scoreboard = await by_handshake(dut)
    await scoreboard.check(case(CABAC, OPS, pace=pace))
    assert scoreboard.answers.transfers == CABAC.is_symbol(OPS).sum()


@cocotb.test()
async def window(dut):
    scoreboard = await by_window(dut)
    for ending in ("golden", "raw"):
        await scoreboard.check(case(CABAC, OPS, ending))


@cocotb.test()
async def request(dut):
    scoreboard = await on_request(dut)
    ops = fit(MQ, JPEG2000, random_ops(MQ, 80, segment=15))
    for ending in ("shortest", "marker-90"):
        await scoreboard.check(case(MQ, ops, ending))


@cocotb.test()
async def request_and_reply(dut):
    coded = {"data": "byte_data", "valid": "byte_valid", "request": "reply_request"}
    requests = {"valid": "valid", "ready": "reply_ready"}
    answers = {"valid": "reply_valid", "value": "reply_bin"}
    await (await start(dut, requests, coded, answers, stall=0.3, latency=3)).check(OPS)


@cocotb.test()
async def words_from_a_fifo(dut):
    coded = {"data": "word", "valid": "byte_valid", "ready": "read"}
    answers = {"valid": "fifo_valid", "value": "fifo_bin"}
    await (await start(dut, {"valid": "valid"}, coded, answers, latency=2)).check(OPS)


@cocotb.test()
async def marked_words_and_segments_without_a_byte(dut):
    coded = {"data": "byte_data", "valid": "byte_valid", "ready": "own_byte_ready"}
    coded |= {"count": "count", "last": "last"}
    answers = {"valid": "own_bin_valid", "ready": "out_ready", "value": "own_bin"}
    requests = {"valid": "own_valid", "ready": "own_ready"}
    scoreboard = await start(dut, requests, coded, answers, params=OWN, stall=0.3)
    ops = random_ops(OWN, 80, segment=4)
    assert b"" in [data for _, data in case(OWN, ops, "shortest").load().segments()]
    for ending in ("shortest", "marker-ff", "golden"):
        await scoreboard.check(case(OWN, ops, ending))


@cocotb.test()
async def what_the_signals_cannot_play_is_refused(dut):
    with pytest.raises(InputError, match="the ending 'raw' needs `last` or `start`"):
        await (await by_handshake(dut)).check(case(CABAC, OPS, "raw"))
    with pytest.raises(InputError, match="nothing shows where a segment's bytes end"):
        Feeder(MQ, dut.clk, data=dut.byte_data, ready=dut.byte_ready)
    with pytest.raises(InputError, match="just one of `ready`, `request` and `used`"):
        Feeder(CABAC, dut.clk, data=dut.byte_data)


def planted(name, message, build, source=OPS):
    @cocotb.xfail(raises=pytest.RaisesExc(AssertionError, match=message))
    @cocotb.test(name=name)
    async def test(dut):
        await (await build(dut)).check(source)

    return test


def with_0x8f():
    (part,) = plans(MQ, JPEG2000, only=["stuffing"])[0].parts
    piece = case(MQ, part).load(traced=False)
    return next(part[span] for span, data in piece.segments() if b"\xff\x8f" in data)


hang = planted("hang", "hang: no answer came in 100 cycles", lambda dut: by_handshake(dut, 1))
deaf = planted("deaf", r"wrong answer: .* \(input, operation", lambda dut: by_handshake(dut, 2))
extra = planted("extra", "nothing asked for", lambda dut: by_handshake(dut, 3))
unknown = planted("unknown", "X or Z on bin", lambda dut: by_handshake(dut, 4))
fickle = planted("fickle", "withdrawn", lambda dut: by_handshake(dut, ready="out_ready"))
long_shift = planted("long_shift", "wrong answer", lambda dut: by_window(dut, 5))
marker = planted("marker", "wrong answer", on_request, with_0x8f())
