"""What the manual links to, names and quotes exists."""

import re
from functools import cache
from statistics import geometric_mean

import pytest

from manual import DOCS, PAGES, README, anchors_of, links_of, prose_of, tables_of
from programs import REPOSITORY

PEERS = ("Basalt", "OKVIS", "OKVIS2", "OpenVINS", "VINS-Fusion")


@cache
def source_text():
    """All of the product's code, with each string that is split over lines joined again."""
    files = [
        file
        for folder in ("clients", "common", "services", "tools")
        for file in (REPOSITORY / folder).rglob("*")
        if file.suffix in (".cc", ".h", ".py") and "tests" not in file.relative_to(REPOSITORY).parts
    ]
    return re.sub(r'"\s*\n\s*f?"', "", "\n".join(file.read_text() for file in files))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_link_is_dead(page):
    dead = []
    for link in links_of(page):
        if "://" in link:
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            dead.append(link)
    assert not dead


def test_the_readme_lists_every_page():
    listed = {link.partition("#")[0] for link in links_of(README)}
    assert not {f"docs/{page.name}" for page in DOCS.glob("*.md")} - listed


@pytest.mark.parametrize("name", ["factors.md", "marginalization.md", "self-calibration.md"])
def test_the_functions_that_the_theory_names_are_where_it_says(name):
    places = re.findall(r"`([\w:]+)`\s+in\s+`([\w/]+\.(?:cc|h))`", prose_of(DOCS / name))
    assert len(places) >= 8
    for function, path in places:
        own = not path.startswith(("common/", "tests/"))
        file = REPOSITORY / ("services/estimator" if own else "") / path
        # A definition begins at the margin, and a call does not.
        definition = rf"^(?![\s/]).*\b{function}(\(| final| \{{)"
        assert re.search(definition, file.read_text(), re.MULTILINE), f"{function} in {path}"


def test_troubleshooting_quotes_real_messages():
    page = DOCS / "troubleshooting.md"
    cells = [
        row[column]
        for table in tables_of(page)
        for row in table
        for column in ("Message", "Waiting for")
        if column in row
    ]
    assert len(cells) >= 20
    for cell in cells:
        words = [re.escape(part) for part in re.split(r"\d+(?:\.\d+)?", cell.strip("`"))]
        assert re.search(r"(?:\{[^{}]*\}|[\d.]+)".join(words), source_text()), cell


def test_the_settings_that_the_manual_names_exist():
    known = {row["Key"] for row in next(tables_of(DOCS / "settings.md"))}
    pattern = r"\b(?:estimator|tracker|simulator|ingest)\.[a-z_]+(?=[`=])"
    named = {f"`{key}`" for page in PAGES for key in re.findall(pattern, page.read_text())}
    others = {"connected", "waiting_for", "proto", "pub"}  # Fields of the status, and files.
    assert not {key for key in named - known if key.strip("`").split(".")[1] not in others}


def test_the_readmes_ratios_follow_from_the_benchmarks_table():
    table = next(rows for rows in tables_of(DOCS / "performance.md") if PEERS[0] in rows[0])
    ratios = {"Real": [], "Rendered": []}
    for row in table:
        best = min(float(row[peer]) for peer in PEERS if re.fullmatch(r"[\d.]+", row[peer]))
        real = row["Recording"] in ("MH_01", "MH_05", "KITTI 00")
        ratios["Real" if real else "Rendered"].append(float(row["Otolith"]) / best)
    headline = {row["Images"]: row["Over the best peer's"] for row in next(tables_of(README))}
    assert headline == {name: f"{geometric_mean(each):.2f}" for name, each in ratios.items()}
