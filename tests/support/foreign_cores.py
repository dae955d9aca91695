"""Small cores in other people's styles, laid out in a folder whose name has a space."""

import shutil
from pathlib import Path

from renorm.golden.coders import tables
from renorm.golden.coders.tables import MQ_QE

EXAMPLE = Path(__file__).parents[2] / "examples" / "faulty"
DECODER = EXAMPLE.with_name("faulty_decoder") / "decoder.toml"


def describe(tmp_path, name, *changes):
    """The path of a core's description, after these (old, new) replacements in it."""
    folder = tmp_path / "my core" / "rtl"
    for source in (Path(__file__).with_name("foreign"), EXAMPLE):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    for path, text in {
        "headers/wide_mq.svh": "`define LOW_BITS 28'hFFFF\n",
        "tables/qe.hex": "\n".join(f"{qe:04X}" for qe in MQ_QE),
        "tables/mq.hex": "\n".join(
            f"{qe:04X}{tables.MQ_NEXT_MPS[k]:02X}"
            f"{2 * tables.MQ_NEXT_LPS[k] + (k in tables.MQ_SWITCH):02X}"
            for k, qe in enumerate(MQ_QE)
        ),
        "tables/ranges.hex": "\n".join(bytes(row).hex() for row in tables.CABAC_LPS_RANGE),
        "tables/after_lps.hex": bytes(tables.CABAC_NEXT_LPS).hex("\n"),
    }.items():
        (folder.parent / path).parent.mkdir(exist_ok=True)
        (folder.parent / path).write_text(text)
    path = folder / f"{name}.toml"
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)
    return path
