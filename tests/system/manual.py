"""Reads the README and the pages in docs."""

import re
from typing import NamedTuple

from programs import REPOSITORY

README = REPOSITORY / "README.md"
DOCS = REPOSITORY / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]

_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Command(NamedTuple):
    text: str
    shown: list[str]  # The lines of output that the page has below it.


def commands_of(page):
    """Each line of an `sh` block is one. In a `console` block they follow `$ `."""
    commands = []
    for language, block in _FENCE.findall(page.read_text()):
        assert language, f"{page.name}: a block must name its language, or its commands go untested"
        for line in re.split(r"(?<!\\)\n", block):
            if language == "sh" and line.strip() and not line.startswith("#"):
                commands.append(Command(line, []))
            elif language == "console" and line.startswith("$ "):
                commands.append(Command(line[2:], []))
            elif language == "console" and line.strip() not in ("", "..."):
                commands[-1].shown.append(line)
    return commands


def prose_of(page):
    return _FENCE.sub("", page.read_text())


def links_of(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))


def anchors_of(page):
    """As GitHub makes them of the headings."""
    anchors = []
    for heading in re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE):
        anchors.append(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"))
    repeats = [(anchor, anchors[:i].count(anchor)) for i, anchor in enumerate(anchors)]
    return {f"{anchor}-{count}" if count else anchor for anchor, count in repeats}


def tables_of(page):
    """Each is a list of rows, and each row a dictionary by the table's header."""
    for table in re.findall(r"(?:^\|.*\n)+", prose_of(page), re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for line in table.splitlines()
        )
        yield [dict(zip(header, row, strict=True)) for row in rows]
