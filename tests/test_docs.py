"""The manual's examples run, in order, and print what it shows.

A `yaml` block that starts with a file name in a comment is saved under it. A `python` block must run, and a `pycon`
block is a doctest. In a `console` block, each line under a command must be a line of its output, or is "...".
"""

import doctest
import re
import shlex

import pytest
from product import ROOT, relcore

import relcore as library
from relcore import workbook
from relcore.cli.commands import cli
from relcore.workbook.studies import copy_workbook

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(yaml|python|pycon|console)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    copy_workbook(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "yaml":
            named = re.match(r"# (\S+\.yaml)", text)
            file = tmp_path / (named[1] if named else "example.yaml")
            file.parent.mkdir(exist_ok=True)
            file.write_text(text, encoding="utf-8")
            assert "kind:" not in text or library.load(file).warnings == []
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed == 0
            names = example.globs
        else:
            for command, *shown in (part.splitlines() for part in text.split("$ relcore ")[1:]):
                done = relcore(*shlex.split(command), cwd=tmp_path)
                printed = (done.stdout + done.stderr).replace("\\", "/").splitlines()
                assert [line for line in shown if line not in [*printed, "..."]] == [], printed


def anchors(page):
    """Those that GitHub gives the page's headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in re.findall(r"^#+ (.*)", prose, re.M)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / file if file else page
        assert linked.exists()
        assert not anchor or anchor in anchors(linked), file


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_flag_and_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = [option.opts[0] for command in cli.commands.values() for option in command.params if "-" in option.opts[0]]
    assert [
        name for name in [*flags, *library.__all__, *workbook.__all__] if not re.search(f"[`.]{name}\\b", manual)
    ] == []
