"""What the headers of release 1.0 declare, and a program that names all of it.

declarations.txt has a paragraph for each header. Its lines are of these kinds:

    header PATH INCLUDED...     the released headers that it includes follow its own path
    name NAME                   anything in the namespace ddesem
    type, value or member NAME  what a class or an enumeration holds in public
    function NAME(TYPES)        one that the library has to define; a constructor too

It was written from a checkout of commit 0f78766, built in build/, with Universal Ctags and nm:

    python3 declarations.py CHECKOUT
"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

LIST = Path(__file__).with_suffix(".txt")
NAMESPACES = ["ddesem",
              *(f"ddesem::{inner}" for inner in ("hdf5", "lapack", "limits", "math", "mpi"))]

PRELUDE = """
using namespace ddesem;
template <class T> void keep(T) {}
template <class... A> struct With {
  template <class R> static void function(R (*)(A...)) {}
  template <class R, class C> static void function(R (C::*)(A...)) {}
  template <class R, class C> static void const_function(R (C::*)(A...) const) {}
  template <class C> static void construct(A... a) { delete new C(std::forward<A>(a)...); }
};
"""
STATEMENTS = {"name": "using ddesem::{};", "type": "using Type = {};", "value": "keep({});",
              "member": "using Type = decltype(&{});"}


def statement(line: str) -> str:
    kind, text = line.split(" ", 1)
    if kind != "function":
        return STATEMENTS[kind].format(text)
    name, rest = text.split("(", 1)
    types, qualifier = rest.rsplit(")", 1)
    owner, _, last = name.rpartition("::")
    if re.sub("<.*", "", owner).split("::")[-1] == last:
        return f"keep(&With<{types}>::construct<{owner}>);"
    return f"With<{types}>::{'const_' if qualifier else ''}function(&ddesem::{name});"


def program(lines: list[str]) -> str:
    """The compiler's messages give the numbers that these lines have in the list."""
    headers = [line.split()[1] for line in lines if line.startswith("header ")]
    body = ["" if line.startswith("header ") or not line else f"{{ {statement(line)} }}"
            for line in lines]
    return "\n".join([*(f'#include "ddesem/{header}"' for header in headers), PRELUDE,
                      "int main() {", f'#line 1 "{LIST.name}"', *body, "}\n"])


def output_of(*command: object) -> str:
    return subprocess.check_output([str(word) for word in command], text=True)


def as_written(symbol: str) -> str:
    """A name from nm, without default template arguments and the names behind typedefs."""
    symbol = re.sub(r"ddesem::|__cxx11::|\[abi:cxx11\]", "", symbol)
    defaults = r", std::(allocator|char_traits|less|default_delete)(<(?:[^<>]|<(?:[^<>]|<(?:[^<>]" \
               r"|<[^<>]*>)*>)*>)*>) ?|, 18446744073709551615ul"
    symbol = re.sub(defaults, "", symbol)
    for old, new in [(r"basic_(\w+)<char>", r"\1"), (r"ompi_communicator_t\*", "MPI_Comm"),
                     (r"_p_(\w+)\*", r"\1"), ("__float128", "Quad"), (" >", ">")]:
        symbol = re.sub(old, new, symbol)
    return symbol


def candidates(header: Path, root: Path, symbols: list[str]) -> list[str]:
    included = re.findall(r'#include "ddesem/(.*)"', header.read_text())
    lines = [" ".join(["header", str(header.relative_to(root)), *included])]
    for tag in output_of("ctags", "-x", "--sort=no", "--language-force=C++", "--kinds-C++=+p-dn",
                         "--_xformat=%K|%{scope}|%N", header).splitlines():
        kind, scope, name = tag.split("|", 2)
        if not scope.startswith("ddesem") or not re.fullmatch(r"[a-zA-Z]\w*", name):
            continue
        full = f"{scope}::{name}".removeprefix("ddesem::")
        linked = [symbol for symbol in symbols
                  if re.sub("<[^<>]*>", "", symbol.split("(")[0]) == full]
        if scope in NAMESPACES:
            lines.append(f"name {full}")
        elif kind == "enumerator":
            lines.append(f"value {full}")
        elif kind in ("class", "struct", "enum", "typedef"):
            lines.append(f"type {full}")
        elif not linked:
            lines.append(f"member {full}")
        lines += [f"function {symbol}" for symbol in linked]
    return [*dict.fromkeys(lines), ""]


def main(checkout: Path) -> None:
    """Of the candidates, those are left out that do not compile with the release itself."""
    table = output_of("nm", "--demangle", "--defined-only", checkout / "build/libddesem.a")
    # The name of an instance of a function template follows its return type.
    names = re.findall(r" [TW] (ddesem::[^ (]*\(.*)", table)
    names += re.findall(r" [TW] [^(\n]* (ddesem::[\w:]+<\w+>\(.*)", table)
    symbols = sorted({as_written(name) for name in names if "{lambda" not in name})
    root = checkout / "include/ddesem"
    lines = [line for header in sorted(root.rglob("*.hpp"))
             for line in candidates(header, root, symbols)]
    command = json.loads((checkout / "build/compile_commands.json").read_text())[0]["command"]
    compiler = shlex.split(command.split(" -o ")[0])
    while True:
        with tempfile.NamedTemporaryFile("w", suffix=".cpp") as source:
            source.write(program(lines))
            source.flush()
            done = subprocess.run([*compiler, "-fsyntax-only", "-w", source.name],
                                  capture_output=True, text=True)
        if done.returncode == 0:
            break
        failed = re.findall(rf"^{LIST.name}:(\d+):\d+: +(?:error|required from)", done.stderr, re.M)
        assert failed, done.stderr
        lines = [line for number, line in enumerate(lines, 1) if str(number) not in failed]
    LIST.write_text("\n".join(lines))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
