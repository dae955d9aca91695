"""Sources, real files and models that several tests share."""

import gzip

from hypothesis import strategies as st

from renorm.golden.codes import Source
from renorm.golden.models import ModelChoice
from renorm.golden.models.choice import BinarisationKind
from renorm.sim.samples import path_of
from renorm.study.message import byte_message, model_stimulus

MARKOV_ROWS = ".9 .05 .05 / .15 .8 .05 / .25 .15 .6"
MARKOV = Source.markov([[0.9, 0.05, 0.05], [0.15, 0.8, 0.05], [0.25, 0.15, 0.6]])

MAIN_MODELS = [
    ModelChoice("static"),
    ModelChoice("conditional"),
    ModelChoice("adaptive"),
    ModelChoice("forward", packet=300),
    ModelChoice("packet", packet=300),
    ModelChoice("binary"),
    ModelChoice("binary-adaptive"),
]
MODELS = [
    *MAIN_MODELS,
    ModelChoice("conditional", order=2),
    ModelChoice("adaptive", order=1),
    ModelChoice("binary", binarisation="rice", suffix_bits=2),
    ModelChoice("binary-adaptive", binarisation="exp-golomb", suffix_bits=1),
    *(
        ModelChoice(kind, binarisation=binarisation)
        for kind in ("binary", "binary-adaptive")
        for binarisation in list(BinarisationKind)[1:]
    ),
]


def real_text(size):
    with gzip.open(path_of("hevc_intra_qp22.csv.gz")) as file:
        return file.read(size)


def real_binary(size):
    return path_of("j2k_lossless.bin").read_bytes()[:size]


def weights(most=8):
    """Counts of very different sizes, some of them 0."""
    count = st.one_of(st.integers(0, 4), st.integers(1, 1000))
    return st.lists(count, min_size=1, max_size=most).filter(any)


@st.composite
def weights_and_message(draw, most=8, longest=40):
    counts = draw(weights(most))
    possible = [symbol for symbol, count in enumerate(counts) if count]
    return counts, draw(st.lists(st.sampled_from(possible), max_size=longest))


@st.composite
def markov_and_message(draw):
    letters = draw(st.integers(1, 4))
    # Every letter can lead to letter 0, so there is one stationary distribution.
    row = st.tuples(st.integers(1, 9), *[st.integers(0, 9)] * (letters - 1))
    source = Source.markov(draw(st.lists(row, min_size=letters, max_size=letters)))
    return source, source.sample(1, draw(st.integers(0, 40)), draw(st.integers(0, 99)))[0].tolist()


def byte_stimulus(params, data, name):
    """`data` under the static model of its own histogram."""
    return model_stimulus(params, byte_message(lambda: [data], name))
