import html
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from relcore.core.results import result
from relcore.workbook import amount, change, counted, lines, listed, named, num, percent, plain, ranked
from relcore.workbook.figures import plot_svg
from relcore.workbook.pieces import markdown, notebook_pieces
from relcore.workbook.text import table_markdown
from relcore.workbook.typeset import typeset

HOSTILE = ["<b>x</b>", "#x", "$a$", 'a"b', "=1+1", "정상", "a|b", "*a*_b_", "[a](b)", "a--b...", "1. x", "- x", "`c`"]
HOSTILE += ["&amp;", "a\\b", "@ref", "// x", "~a~", "<script>alert(1)</script>", "a'b", "/ x: y", "+ x", "= x"]


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (840.281865, 4, "840.3"),
        (51490.196, 3, "51,500"),
        (0.00025, 6, "0.00025"),
        (-3.2e-12, 6, "−3.2 × 10⁻¹²"),
        (8.33338e27, 3, "8.33 × 10²⁷"),
        (999999.7, 6, "1 × 10⁶"),
        (1 - 3.2e-12, 6, "0.9999999999968"),
        (105955422, 3, "105,955,422"),
        (-0.0, 6, "0"),
        (math.inf, 6, "infinite"),
        (math.nan, 6, "undefined"),
        (result(0.406123, "simulated", interval=(0.404923, 0.407323)), 6, "0.4061 ± 0.0012"),
    ],
)
def test_numbers_read_as_an_engineer_writes_them(value, digits, text):
    assert " ".join(num(value, digits).split()) == text


@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False, max_value=1e300, min_value=-1e300))
def test_a_formatted_number_reads_back_to_its_digits(value):
    text = num(value).replace("\u202f×\u202f10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ","))
    assert float(text) == pytest.approx(value, rel=5.1e-6, abs=0)


def test_percentages_and_lists():
    assert [percent(share) for share in (0.25, 0.99993)] == ["25\u00a0%", "99.993\u00a0%"]
    assert [listed(items) for items in ("", "a", "abc")] == ["none", "a", "a, b and c"]


def test_users_text_stays_text_in_both_formats(tmp_path):
    pieces = [markdown(plain(name)) for name in HOSTILE]
    files = typeset([*pieces, markdown(table_markdown(["Name"], [[plain(name)] for name in HOSTILE]))], ["html", "pdf"])
    for tag in ("p", "td"):
        found = re.findall(rf"<{tag}\b[^>]*>([^<]*)</{tag}>", files["html"].decode())
        assert [html.unescape(text) for text in found] == HOSTILE
    (tmp_path / "names.pdf").write_bytes(files["pdf"])
    printed = "\n".join(page.extract_text() for page in PdfReader(tmp_path / "names.pdf").pages).splitlines()
    assert [name for name in HOSTILE if [line.strip() for line in printed].count(name) != 2] == []


def test_users_text_stays_text_in_a_plot():
    names = [*HOSTILE[:6], "_first"]
    svg = plot_svg([lines([0, 1], dict.fromkeys(names, (0, 1)), xlabel="x", ylabel="y")], None, 2)
    shown = {html.unescape(text).lstrip("\u200b") for text in re.findall(r"<text[^>]*>([^<]*)</text>", svg)}
    assert shown >= set(names)


def test_a_stray_dollar_spoils_only_its_own_cell():
    page = typeset([markdown("It costs $5"), markdown("and $x^2$ is mathematics")], ["html"])["html"].decode()
    assert "It costs $5" in page
    assert page.count("<math") == 1


def test_links_within_a_notebook_work_and_scripts_are_dropped():
    text = '[a](#The-end) [b](#nowhere) <a href="javascript:alert(1)">run</a><script>alert(2)</script>\n\n## The end'
    files = typeset([markdown(text)], ["html", "pdf"])
    assert all(part in files["html"].decode() for part in ('href="#The-end"', 'id="The-end"'))
    assert b"alert" not in files["html"] + files["pdf"]


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (100, 103.1, "3.1\u00a0% higher"),
        (100, 98, "2\u00a0% lower"),
        (10, 58, "5.8 times as high"),
        (500, 1, "lower by a factor of 500"),
        (0.1 + 0.2, 0.3, "unchanged"),
        (math.inf, math.inf, "unchanged"),
        (0, 0, "unchanged"),
        (0, 1e-30, "higher"),
        (math.inf, 5, "lower"),
        (5, 0, "lower"),
        (math.nan, 5, "undefined"),
    ],
)
def test_a_change_in_words(before, after, words):
    assert change(before, after) == words


def test_ties_rank_together_in_their_own_order():
    assert ranked({"a": 0.3, "b": 1e-20, "c": 0.1 + 0.2, "d": 2e-20, "e": 1}) == [["e"], ["a", "c"], ["d"], ["b"]]


def test_nouns_and_units_agree_with_their_numbers():
    assert [counted(1, "crew"), counted(0, "crew")] == ["1 crew", "0 crews"]
    assert [named("part", names) for names in ([], ["a*"], [1, 2], range(11))] == [
        "no part",
        "part a\\*",
        "parts 1 and 2",
        "parts 0, 1 and 9 more",
    ]
    assert [amount(12.46, "h", 3), amount(math.inf, "h")] == ["12.5\u00a0h", "infinite"]


@pytest.mark.parametrize(
    ("lead", "computed", "joined"),
    [
        ("## Results\n\nWe count.", "It is 5.", True),
        ("## Results.", "It is 5.", False),
        ("- We count.", "It is 5.", False),
        ("Steps:\n- We count.", "It is 5.", False),
        ("We count. " * 40, "It is 5.", False),
        ("We count.", "- It is 5.", False),
    ],
)
def test_computed_prose_finishes_a_short_paragraph(lead, computed, joined):
    shown = new_output("display_data", {"text/markdown": computed}, metadata={"relcore": {"is_prose": True}})
    notebook = new_notebook(cells=[new_markdown_cell(lead), new_code_cell(outputs=[shown, shown])])
    texts = [piece["text"] for piece in notebook_pieces(notebook)]
    assert texts == ([f"{lead} {computed}", computed] if joined else [lead.rstrip(), computed, computed])


def test_a_simulated_value_with_no_upper_limit_gets_one_digit():
    assert num(result(2345.6, "simulated", interval=(10, math.inf))) == "roughly 2000"
