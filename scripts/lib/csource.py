# SPDX-License-Identifier: GPL-2.0
"""What a C file includes, defines and uses, found from its text alone."""

import re
from typing import Iterator, NamedTuple, Optional

COMMENT_OR_LITERAL = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL
)
DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|.)*", re.MULTILINE)
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]*)')
MACRO = re.compile(r"\s*#\s*define\s+(\w+)(?:\([^)]*\))?")
GUARD = re.compile(r"\s*#\s*ifndef\s+(\w+)\s*#\s*define\s+\1\b")
STRUCT = re.compile(r"\bstruct\s+(?:__\w+\s+)*(\w+)\s*\{")
BRACE_OR_END = re.compile(r"[{};]")
# Macros in capitals and attributes such as __printf(1, 2) may come before the name.
FUNCTION = re.compile(r"\b(?!__)([a-z_]\w*)\s*\((?!\s*\*)")
RESERVED_FUNCTION = re.compile(r"\b(__\w+)\s*\(")
# It has no type before it: module_init(start), static DECLARE_WORK(work, run).
MACRO_CALL = re.compile(r"\s*(static\s+)?(?!__)\w+\s*\(")
NAME = re.compile(r"(\.\s*|->\s*|\b(?:struct|union|enum|goto)\s+)?\b([A-Za-z_]\w*)(\s*\()?")
VARIABLE = re.compile(
    r"\b(?!return\b|else\b)\w+[\s*]+(\w+)\s*(?=[,;=)\[])|\(\s*\*\s*(\w+)\s*\)\s*\("
)


class Include(NamedTuple):
    path: str
    line: int
    quoted: bool


class Use(NamedTuple):
    """A name that may be a function's: it is called, or its address is taken."""

    name: str
    line: int
    called: bool


def blank(match: re.Match[str]) -> str:
    """Spaces in place of the text, so that every offset and line stays."""
    return "\n".join(" " * len(line) for line in match[0].split("\n"))


def statements(code: str) -> Iterator[tuple[int, int, int]]:
    """Where each one at the top level starts, has its first brace if any, and ends."""
    start = body = depth = 0
    for mark in BRACE_OR_END.finditer(code):
        if depth == 0:
            body = mark.start()
        depth += {"{": 1, "}": -1, ";": 0}[mark[0]]
        if depth == 0:
            yield start, body, mark.end()
            start = mark.end()


def function_name(head: str) -> Optional[str]:
    if "=" in head or not head.rstrip().endswith(")"):
        return None
    names = FUNCTION.findall(head) or RESERVED_FUNCTION.findall(head)[-1:]
    return str(names[0]) if names else None


class Source:
    """Both branches of a conditional count."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.includes: list[Include] = []
        self.exported: set[str] = set()  # functions that it defines for the linker
        self.private: set[str] = set()  # its static functions and macros
        self.declared: set[str] = set()
        self.uses: list[Use] = []

        code = COMMENT_OR_LITERAL.sub(blank, text)
        guard = GUARD.match(code)
        self.guard = {guard[1]: self.line(guard.start(1))} if guard else {}
        self.structs = {m[1]: self.line(m.start()) for m in STRUCT.finditer(code)}
        for directive in DIRECTIVE.finditer(code):
            self.read_directive(code, *directive.span())
        code = DIRECTIVE.sub(blank, code)
        for start, body, end in statements(code):
            self.read_statement(code, start, body, end)

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def read_directive(self, code: str, start: int, end: int) -> None:
        if include := INCLUDE.match(self.text, code.index("#", start), end):
            self.includes.append(Include(include[2], self.line(start), include[1] == '"'))
        elif macro := MACRO.match(code, start, end):
            self.private.add(macro[1])
            self.read_uses(code, start, macro.end(), end)

    def read_statement(self, code: str, start: int, body: int, end: int) -> None:
        head = code[start:body]
        name = function_name(head)
        if MACRO_CALL.match(head) and code[body] == ";":
            body = start
        elif name is None:
            body = start + head.index("=") if "=" in head else body
        elif re.search(r"\bstatic\b", head):
            self.private.add(name)
        elif code[body] == "{":
            self.exported.add(name)
        else:
            self.declared.add(name)
        self.read_uses(code, start, body, end)

    def read_uses(self, code: str, start: int, body: int, end: int) -> None:
        """The first use of each name in the body, unless a variable hides it."""
        seen = {m[1] or m[2] for m in VARIABLE.finditer(code, start, end)}
        for use in NAME.finditer(code, body, end):
            if not use[1] and use[2] not in seen:
                seen.add(use[2])
                self.uses.append(Use(use[2], self.line(use.start()), bool(use[3])))
