"""The ports that every decoder core has."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.base import Params
from renorm.host.integers import plain_integers
from renorm.rtl.core import operation_layout, word_layout


def request_layout(params: Params, *, forks: bool) -> data.StructLayout:
    """An encoder's operation, in which the value of a bin or symbol is ignored.

    With `forks`, there follow `forked`, `op1` and `ctx1`. While `forked` is high, the request is
    (`op`, `ctx`) if the bin before it was 0, and (`op1`, `ctx1`) if that was 1. Neither may be an
    init. The alternative that is not taken has no effect, even if it is illegal.
    """
    fields = dict(operation_layout(params).members)
    if forks:
        fields |= {"forked": 1, "op1": fields["op"], "ctx1": fields["ctx"]}
    return data.StructLayout(fields)


@plain_integers
class DecoderCore(wiring.Component):
    """Base of the decoder cores.

    Ports
    -----
    i : In(stream of `request_layout`)
        Requests. No output depends on their payload within the cycle.
    coded : In(stream of `word_layout`)
        Coded bytes, as the encoder gives them, but a word marked `last` may be empty. A segment
        never reads past that word, and when it ends, discards what it has not read.
    o : Out(stream with the field `value`)
        One word for each bin or symbol. A word that is offered stays unchanged until it is taken.
    error : Out(1)
        Rises on an illegal request, or on data that the algorithm can tell is cut or corrupt, and
        stays until reset. From then on the core offers no new word, and discards both its inputs
        so that nothing hangs.
    probe_<register>, probe_<register>_valid : Out
        For verification only, and as in `Core`: `valid` is high for one cycle per request.
    """

    def __init__(
        self,
        params: Params,
        *,
        forks: bool,
        word_bytes: int,
        value_bits: int = 1,
        probes: dict[str, int] | None = None,
    ) -> None:
        self.forks = forks
        self.word_bytes = word_bytes
        self.probes = {register: int(bits) for register, bits in (probes or {}).items()}
        members = {
            "i": In(stream.Signature(request_layout(params, forks=forks))),
            "coded": In(stream.Signature(word_layout(word_bytes))),
            "o": Out(stream.Signature(data.StructLayout({"value": value_bits}))),
            "error": Out(1),
        }
        for register, bits in self.probes.items():
            members |= {f"probe_{register}": Out(bits), f"probe_{register}_valid": Out(1)}
        super().__init__(members)
