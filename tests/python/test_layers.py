"""The C++ folders form layers, in the order of the table in docs/architecture.md."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = sorted(path for top in ("src", "include") for path in (ROOT / top).glob("*/**/*.[ch]pp")
                 if path.parent.name != "cmake")


def documented_folders():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    table = re.search(r"^\| Folder \|.*\n(\|.*\n)+", page, re.M)[0]
    return re.findall(r"^\| `(\w+)` \|", table, re.M)


def included_by(path):
    for name in re.findall(r'^#\s*include\s*(?:"|<(?=ddesem/))(.*?)[">]', path.read_text("utf-8"),
                           re.M):
        yield (ROOT / "include" / name if name.startswith("ddesem/")
               else path.parent / name).resolve()


def test_the_table_has_every_folder():
    assert {path.parent.name for path in SOURCES} <= set(documented_folders())


def test_a_folder_includes_only_earlier_ones():
    order = documented_folders()
    includes = [(path, header) for path in SOURCES for header in included_by(path)]
    assert len(includes) > len(SOURCES)
    assert [f"{path.relative_to(ROOT)} includes {header.relative_to(ROOT)}"
            for path, header in includes
            if order.index(header.parent.name) > order.index(path.parent.name)] == []


def test_the_manual_lists_the_public_headers():
    top = ROOT / "include" / "ddesem"
    public = {path.relative_to(top).as_posix() for path in top.glob("*/*.hpp")}
    page = (ROOT / "docs" / "cpp-models.md").read_text("utf-8")
    rows = re.findall(r"^\|(.*)\| Public", page, re.M)
    assert set(re.findall(r"`(.*?)`", "".join(rows))) == public
