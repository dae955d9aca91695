"""Results as JUnit XML, which CI systems display."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from renorm.host.output import PathLike, output_file


class Case(NamedTuple):
    group: str
    name: str
    seconds: float
    failure: str | None
    skipped: str | None = None  # why a case that did not fail is no pass either


def _text(value: str) -> str:
    """Without the characters that XML cannot hold even escaped."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", value)


def write_junit(path: PathLike, name: str, cases: Sequence[Case]) -> None:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=_text(name),
        tests=str(len(cases)),
        failures=str(sum(case.failure is not None for case in cases)),
        errors="0",
        time=f"{sum(case.seconds for case in cases):.3f}",
    )
    for case in cases:
        names = {"classname": _text(case.group), "name": _text(case.name)}
        element = ElementTree.SubElement(suite, "testcase", names, time=f"{case.seconds:.3f}")
        if case.failure is not None:
            text = _text(case.failure)
            ElementTree.SubElement(element, "failure", message=text.partition("\n")[0]).text = text
        elif case.skipped is not None:
            ElementTree.SubElement(element, "skipped", message=_text(case.skipped))
    ElementTree.indent(root)
    with output_file(path) as draft:
        ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)
