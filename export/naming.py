"""C names: the name that a user gives an export, and constants made from users' text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ..core.errors import UsageError

DEFAULT_NAME = "armlet"
"""The templates and kernels are written with this prefix, which `with_prefix` replaces."""
_MAX_NAME_LENGTH = 32
_MAX_CONSTANT_LENGTH = 40
_KEYWORDS = re.compile(
    "alignas|alignof|and|and_eq|asm|auto|bitand|bitor|bool|break|case|catch|char|char(8|16|32)_t|class|compl|"
    "concept|const|const_cast|consteval|constexpr|constinit|continue|co_await|co_return|co_yield|decltype|"
    "default|delete|do|double|dynamic_cast|else|enum|explicit|export|extern|false|float|for|friend|goto|if|"
    "inline|int|long|mutable|namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq|private|protected|"
    "public|register|reinterpret_cast|requires|restrict|return|short|signed|sizeof|static|static_assert|"
    "static_cast|struct|switch|template|this|thread_local|throw|true|try|typedef|typeid|typename|typeof|"
    "typeof_unqual|union|unsigned|using|virtual|void|volatile|wchar_t|while|xor|xor_eq"
)
"""Of C, and of C++, which includes the header too."""
_SYSTEM_HEADERS = re.compile(
    "assert|complex|ctype|errno|fenv|float|inttypes|iso646|limits|locale|math|setjmp|signal|string|tgmath|"
    "std(align|arg|atomic|bit|bool|ckdint|def|int|io|lib|noreturn)|threads|time|uchar|wchar|wctype|"
    "alloca|endian|fcntl|features|malloc|memory|newlib|picolibc|pthread|sched|strings|unistd|arduino",
    re.IGNORECASE,  # As the file systems of Windows and macOS are.
)
"""Those of the C standard, and others that C libraries and Arduino include."""
_UNUSABLE_STEM = re.compile(
    r"[0-9_]|armlet(_|$)|(std(int|bool|def|io|lib|arg)|string|math|limits|features|time)$", re.IGNORECASE
)
"""Narrower than `check_name`, since a network must keep the name that earlier releases gave it."""
_TOKEN = re.compile(r'#include [<"][\w.]+[>"]|"(?:[^"\\\n]|\\.)*"|\w+')
"""An include, a string literal, or a word. Users' text reaches the C only in string literals."""
_COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)


def check_name(name: str) -> None:
    """Refuse a --name that cannot prefix C identifiers and file names."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        fault = "is not a C identifier: only ASCII letters, digits and underscores, with no digit first"
    elif len(name) > _MAX_NAME_LENGTH:
        fault = f"is longer than {_MAX_NAME_LENGTH} characters"
    elif _KEYWORDS.fullmatch(name):
        fault = "is a keyword of C or C++"
    elif name.startswith("_") or "__" in f"{name}_":
        fault = "gives names that are reserved for the compiler, with an underscore first or two in a row"
    elif f"{name.lower()}_".startswith(f"{DEFAULT_NAME}_"):
        fault = "is reserved for the files of an export that has no --name"
    elif name.lower() == "main":
        fault = "is reserved for your own program"
    elif _SYSTEM_HEADERS.fullmatch(name):
        fault = f"would hide the system header {name}.h"
    else:
        return
    raise bad_name(name, fault)


def bad_name(name: str, fault: str) -> UsageError:
    return UsageError(f"--name {name!r} {fault}. Choose another, such as left_arm.")


def name_from_stem(stem: str) -> str:
    """The C name of a network that has no --name, from that of its file."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", stem)
    return f"net_{name.strip('_')}".rstrip("_") if _UNUSABLE_STEM.match(name) else name


def with_prefix(sources: dict[str, str], name: str | None) -> dict[str, str]:
    """C sources by file name, with `name` as the prefix of every file, external symbol, type and macro."""
    if name is None:
        return sources
    macros = {macro for text in sources.values() for macro in _MACRO.findall(text)}

    def renamed(word: str) -> str:
        if word == DEFAULT_NAME or word.startswith(f"{DEFAULT_NAME}_"):
            return name + word.removeprefix(DEFAULT_NAME)
        if word.startswith("ARMLET_") or word in macros:
            return f"{name.upper()}_{word.removeprefix('ARMLET_')}"
        return word

    def renamed_token(token: re.Match[str]) -> str:
        return prefixed_file(token[0], name) if token[0].startswith("#") else renamed(token[0])

    code = _COMMENT_OR_STRING.sub(" ", "\n".join(sources.values()))
    identifiers = set(re.findall(r"\w+", code)) - {DEFAULT_NAME}
    if clashes := [word for word, count in Counter(map(renamed, identifiers)).items() if count > 1]:
        raise bad_name(name, f"gives {min(clashes)}, which the generated C already uses for something else")
    return {prefixed_file(file, name): _TOKEN.sub(renamed_token, text) for file, text in sources.items()}


def prefixed_file(file: str, name: str | None) -> str:
    return file.replace(DEFAULT_NAME, name or DEFAULT_NAME, 1)


def constant_names(texts: Sequence[str]) -> list[str]:
    """Distinct upper-case endings for C identifiers. Texts that give the same one get their index too."""
    spellings = [_spelled(text) for text in texts]
    counts, taken, names = Counter(spellings), set(spellings), []
    for index, name in enumerate(spellings):
        if counts[name] > 1:
            while name in taken:
                name += f"_{index}"
            taken.add(name)
        names.append(name)
    return names


def _spelled(text: str) -> str:
    """Accents are dropped, and any other character outside ASCII becomes its code point."""
    letters = [c for c in unicodedata.normalize("NFKD", text).upper() if not unicodedata.combining(c)]
    in_ascii = "".join(c if c.isascii() else f" U{ord(c):04X} " for c in letters)
    words = re.findall(r"[A-Z0-9]+", re.sub(r"^-(?=\d)", "MINUS ", in_ascii))
    return "_".join(words)[:_MAX_CONSTANT_LENGTH].rstrip("_") or "UNNAMED"
