"""The scripts, styles and templates that come with the package. Paths start at the package's folder."""

import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]
IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
NAMED_EXPORT = re.compile(r"^export (?!default)", re.MULTILINE)


def text(*paths: str) -> str:
    """The contents of these files, one after another."""
    return "\n".join((PACKAGE / path).read_text(encoding="utf-8") for path in paths)


def script(path: str) -> str:
    """A JavaScript module as one text, with everything that it imports placed before it.

    A report must work as a single file, and Streamlit takes a component's script as a string, so neither can
    fetch a module. The joined modules share one scope, and so their top-level names must all differ. Only
    imports of the form `import { a, b } from "./file.js";` are followed.
    """
    sources: dict[Path, str] = {}

    def add(file: Path) -> None:
        if file in sources:
            return
        source = file.read_text(encoding="utf-8")
        for imported in IMPORT.findall(source):
            add((file.parent / imported).resolve())
        sources[file] = NAMED_EXPORT.sub("", IMPORT.sub("", source))

    add(PACKAGE / path)
    return "\n".join(sources.values())
