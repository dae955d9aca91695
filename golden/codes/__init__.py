"""The textbook codes and the measures that judge them.

Every code has `encode(symbols)`, which gives a string of 0 and 1, and `decode(bits, count)`.
"""

from renorm.golden.binarisation import PrefixCode
from renorm.golden.codes.adaptive import AdaptiveHuffman
from renorm.golden.codes.elias import EliasCode, Interval, RescalingCode
from renorm.golden.codes.huffman import ConditionalHuffman, huffman_code
from renorm.golden.codes.lengths import CodeClass, classify, code_from_lengths, kraft_sum
from renorm.golden.codes.measures import (
    block_entropy,
    conditional_entropy,
    divergence,
    efficiency,
    entropy,
    entropy_rate,
    information,
    mean_length,
    redundancy,
)
from renorm.golden.codes.shannon import fano_code, shannon_code, shannon_fano_elias_code
from renorm.golden.codes.source import Source
from renorm.golden.codes.vectors import VectorHuffman, block_huffman, likely_vectors, vector_huffman

__all__ = [
    "AdaptiveHuffman",
    "CodeClass",
    "ConditionalHuffman",
    "EliasCode",
    "Interval",
    "PrefixCode",
    "RescalingCode",
    "Source",
    "VectorHuffman",
    "block_entropy",
    "block_huffman",
    "classify",
    "code_from_lengths",
    "conditional_entropy",
    "divergence",
    "efficiency",
    "entropy",
    "entropy_rate",
    "fano_code",
    "huffman_code",
    "information",
    "kraft_sum",
    "likely_vectors",
    "mean_length",
    "redundancy",
    "shannon_code",
    "shannon_fano_elias_code",
    "vector_huffman",
]
