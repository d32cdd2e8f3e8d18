"""The names in exported headers, and a C program that uses each of a list of them.

Headers are read only to make the list. The test compiles, so a macro may become an enum, and a
function may get another name behind a macro.
"""

import re

from listing import starting_with

HEADERS = {
    "plain": ["armlet.h", "model_tflite.h"],
    "effort": ["armlet.h"],
    "whole": ["armlet.h"],
    "event": ["armlet.h"],
    "activities": ["armlet.h"],
    "aperture": ["armlet.h"],
    "network": ["armlet.h", "model_tflite.h"],
    "tflite": ["gestures.h"],
}
PUBLIC_MEMBERS = {"armlet_decision": r"\w+", "armlet_event": r"\w+", "armlet_state": "features|scores"}
"""The header calls the rest of the state private."""
FREE_VALUES = r"ARMLET_(HISTORY|RING|BLOCKS|POOLED)|\w+_TFLITE_SIZE"
"""Sizes that a better compiler or writer may change."""
SWITCHES = r"ARMLET_(HAS_\w+|WHOLE_GESTURES)"
"""These are for `#if`, where an enum would count as 0."""


def c_items(exports):
    items = {}
    for export, headers in HEADERS.items():
        for header in headers:
            text = re.sub(r"/\*.*?\*/", "", (exports / export / header).read_text(), flags=re.DOTALL)
            items |= {f"{export} {header} {name}": [fact] for name, fact in names_in(text)}
    return items


def names_in(text):
    for name, value in re.findall(r"^#define (\w+) +(\S.*?) *$", text, re.MULTILINE):
        yield name, "constant" if re.fullmatch(FREE_VALUES, name) else f"constant {value}"
    for body, name in re.findall(r"^typedef struct \{(.*?)^\} (\w+);", text, re.MULTILINE | re.DOTALL):
        yield name, "type"
        for kind, declared in re.findall(r"^    (\w+) (.*?);", body, re.MULTILINE):
            for member in declared.split(", "):
                if re.fullmatch(PUBLIC_MEMBERS.get(name, ""), member.partition("[")[0]):
                    yield (
                        f"{name}.{member.partition('[')[0]}",
                        f"member {kind}{'[]' if '[' in member else ''}",
                    )
    for kind, name in re.findall(r"^extern (.*?) (\w+)\[\w+\];", text, re.MULTILINE):
        yield name, f"array {kind}"
    for result, name, parameters in re.findall(r"^(\w+) (\w+)\((.*)\);", text, re.MULTILINE):
        yield name, f"function {result} ({parameters})"


def program_using(export, items):
    """It compiles only if each name has its type, and prints each constant whose value has changed."""
    headers, lines = {}, []
    for route, (fact,) in starting_with(f"{export} ", items).items():
        _, header, name = route.split()
        headers[header] = f'#include "{header}"'
        lines.append(use_of(name, *fact.partition(" ")[::2]))
    top = ["#include <stdio.h>", "#include <string.h>", *headers.values()]
    return "\n".join([*top, "int main(void) {", *lines, "return 0;", "}", ""])


def use_of(name, kind, detail):
    # The pointers are volatile so that the linker must find each symbol.
    if kind == "function":
        result, _, parameters = detail.partition(" ")
        return f"{{ {result} (*volatile it){parameters} = {name}; (void)it; }}"
    if kind == "array":
        return f"{{ {detail} *volatile it = {name}; (void)it; }}"
    if kind == "type":
        return f"{{ static {name} it; (void)it; }}"
    if kind == "member":
        owner, member = name.split(".")
        place = f"owner.{member}[0]" if detail.endswith("[]") else f"owner.{member}"
        return f"{{ static {owner} owner; {detail.removesuffix('[]')} *it = &{place}; (void)it; }}"
    if not detail:
        return f"{{ enum {{ it = {name} }}; }}"
    if detail.startswith('"'):
        return f'if (strcmp({name}, {detail})) puts("{name}");'
    if re.fullmatch(SWITCHES, name):
        return f'#if !defined({name}) || {name} != {detail}\nputs("{name}");\n#endif'
    return f'{{ enum {{ it = {name} }}; if (it != {detail}) puts("{name}"); }}'
