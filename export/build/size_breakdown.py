"""Which stage of the pipeline each byte of a linked image belongs to, from its debugging information."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from elftools.dwarf.ranges import BaseAddressEntry
from elftools.elf.elffile import ELFFile

SAMPLES, FILTERS, FEATURES, SCALING = "samples", "filters", "features", "scaling"
CLASSIFIER, DECISION = "classifier", "decision"
STAGES = (SAMPLES, FILTERS, FEATURES, SCALING, CLASSIFIER, DECISION)
_NAMES = {
    SAMPLES: r"armlet_push|armlet_end_gesture|end_hop|hop|filled|hops|sample|frames",
    FILTERS: r"group\d+_(filters?|smoothing)",
    FEATURES: r"armlet_(update_features|add_window|end_activity)|group\d+\w*|\w*features|slot\d+|pool\w*",
    SCALING: r"score|scale_rows|armlet_tflite_input|scalings|(has_)?inputs",
    CLASSIFIER: r"classifier(_\d+|_judge)?(_score)?|arena|scores",
    DECISION: r"armlet_classify|vote|hold|effort|streak|challenger|held|voters|votes|event",
}
"""Of the generated code's functions and tables, and of the members of armlet_state."""
_FILES = {"armlet.c": SAMPLES, "armlet_features.c": FEATURES, "armlet_model.c": CLASSIFIER}


class SizeBreakdown:
    def __init__(self, elf: bytes, layers: Mapping[str, str]) -> None:
        """`layers` gives a stage for each function of a network."""
        file: Any = ELFFile(io.BytesIO(elf))
        self._layers, self._code = layers, dict[int, str]()
        self.flash, self.ram = Counter[str](), Counter[str]()
        starts = self._read_symbols(file)
        for unit in file.get_dwarf_info().iter_CUs():
            if (source := _name(unit.get_top_DIE()).rpartition("/")[2]) in _FILES:
                for entry in unit.get_top_DIE().iter_children():
                    if source == "armlet.c" and _name(entry) == "armlet_state":
                        self._read_state(entry.get_DIE_from_attribute("DW_AT_type"))
                    # Functions that the linker dropped are still described.
                    if entry.tag == "DW_TAG_subprogram" and any(s.start in starts for s in _spans(entry)):
                        self._read_inlined(entry)
        for stage in self._code.values():
            self.flash[stage] += 2

    def stage_at(self, address: int) -> str | None:
        """None for code that stages share."""
        return self._code.get(address)

    def _stage(self, name: str) -> str | None:
        name = name.partition(".")[0]
        return self._layers.get(name) or next((s for s in STAGES if re.fullmatch(_NAMES[s], name)), None)

    def _read_symbols(self, file: Any) -> set[int]:
        """Returns where the functions start."""
        source, starts = "", set[int]()
        for symbol in file.get_section_by_name(".symtab").iter_symbols():
            kind, start, stage = symbol["st_info"]["type"], symbol["st_value"] & ~1, self._stage(symbol.name)
            source = symbol.name if kind == "STT_FILE" else source
            if kind == "STT_FUNC":
                starts.add(start)
                self._mark(range(start, start + symbol["st_size"]), stage)
            elif kind == "STT_OBJECT" and symbol["st_info"]["bind"] == "STB_LOCAL" and source in _FILES:
                self.flash[stage or _FILES[source]] += symbol["st_size"]
        return starts

    def _read_inlined(self, entry: Any) -> None:
        for child in entry.iter_children():
            if child.tag == "DW_TAG_inlined_subroutine":
                stage = self._stage(_name(child.get_DIE_from_attribute("DW_AT_abstract_origin")))
                for span in _spans(child) if stage else ():
                    self._mark(span, stage)
            self._read_inlined(child)

    def _mark(self, span: range, stage: str | None) -> None:
        if stage:
            self._code |= dict.fromkeys(span[::2], stage)

    def _read_state(self, structure: Any) -> None:
        members = [child for child in structure.iter_children() if child.tag == "DW_TAG_member"]
        edges = [member.attributes["DW_AT_data_member_location"].value for member in members]
        ends = [*edges[1:], structure.attributes["DW_AT_byte_size"].value]
        for member, start, end in zip(members, edges, ends, strict=True):
            self.ram[self._stage(_name(member)) or ""] += end - start


def _name(entry: Any) -> str:
    return entry.attributes["DW_AT_name"].value.decode() if "DW_AT_name" in entry.attributes else ""


def _spans(entry: Any) -> Iterator[range]:
    given, unit = entry.attributes, entry.cu
    if "DW_AT_high_pc" in given:
        start, high = given["DW_AT_low_pc"].value, given["DW_AT_high_pc"]
        yield range(start, high.value + start * (high.form != "DW_FORM_addr"))
    elif "DW_AT_ranges" in given:
        base = getattr(unit.get_top_DIE().attributes.get("DW_AT_low_pc"), "value", 0)
        for span in entry.dwarfinfo.range_lists().get_range_list_at_offset(given["DW_AT_ranges"].value, unit):
            if isinstance(span, BaseAddressEntry):
                base = span.base_address
            else:
                offset = 0 if span.is_absolute else base
                yield range(offset + span.begin_offset, offset + span.end_offset)
