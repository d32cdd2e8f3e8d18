"""Verifications as JUnit XML, which CI servers show."""

from collections.abc import Sequence
from xml.etree import ElementTree

from ...core.output import PathLike, staged_file
from ...core.text import for_terminal
from .verdict import Verification

_FIGURES = (
    *("port", "emulator", "decisions", "mismatches", "lost", "resent", "bad_frames", "restarts"),
    *("accuracy", "latency_ms", "longest_latency_ms", "missed_deadlines"),
)


def write_junit(boards: Sequence[Verification], path: PathLike) -> None:
    """A suite with one case for each board."""
    root = ElementTree.Element("testsuites", name="armlet verify")
    for board in boards:
        name = for_terminal(board.name or board.board or board.port)  # XML cannot hold control characters.
        counts = {"tests": "1", "failures": "0" if board.passed else "1", "errors": "0"}
        suite = ElementTree.SubElement(root, "testsuite", counts, name=name)
        properties = ElementTree.SubElement(suite, "properties")
        for key in _FIGURES:
            if (value := getattr(board, key)) is not None:
                ElementTree.SubElement(properties, "property", name=key, value=for_terminal(str(value)))
        case = ElementTree.SubElement(suite, "testcase", classname=name, name="decides as the host does")
        if not board.passed:
            message = f"{board.mismatches} mismatches, {board.lost} lost"
            failure = ElementTree.SubElement(case, "failure", message=message)
            failure.text = "\n".join(map(for_terminal, board.failures))
    ElementTree.indent(root)
    with staged_file(path) as staged:
        ElementTree.ElementTree(root).write(staged, "utf-8", xml_declaration=True)
