"""docs/adding-a-paper.md: its study runs as shown, and its signatures are the real ones."""

import inspect
import re

import nbformat
from interface import public_things
from product import ROOT, read_json, relcore

from relcore import workbook

PAGE = (ROOT / "docs/adding-a-paper.md").read_text(encoding="utf-8")


def test_the_whole_study(tmp_path):
    params, cells = tmp_path / "params/two_pumps", []
    params.mkdir(parents=True)
    for language, text in re.findall(r"^```(yaml|csv|markdown|py)\n(.*?)^```", PAGE, re.M | re.S):
        if language == "markdown":
            cells.append(nbformat.v4.new_markdown_cell(text))
        elif language == "py":
            cells.append(nbformat.v4.new_code_cell(text, metadata={"tags": re.findall(r"^# tag: (.+)", text)}))
        else:
            (params / ("paper.yaml" if language == "yaml" else "published.csv")).write_text(text, encoding="utf-8")
    (tmp_path / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/two_pumps.ipynb")
    done = relcore("run", "two_pumps", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    result = read_json(tmp_path / "reports/two_pumps.json")
    assert [claim["verdict"] for claim in result["claims"]] == ["misprint", "reproduced", "reproduced"]
    assert {claim["against"] for claim in result["claims"]} == {"the chain's solution"}
    assert result["findings"][0] == "The station first fails after 51,500\u00a0h, on average."
    assert 'class="verdict misprint"' in (tmp_path / "reports/two_pumps.html").read_text(encoding="utf-8")


def test_every_signature_is_given():
    missing = []
    for name, thing in public_things().items():
        is_ours = name.partition(".")[0] in set(workbook.__all__) - {"ModelReport"}
        if is_ours and (inspect.isfunction(thing) or inspect.isclass(thing)):
            arguments = inspect.signature(thing).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in arguments if each.name != "self"])
            call = f"`{name.rpartition('.')[2]}{bare}`".replace("'", '"')
            missing += [call] * (call not in PAGE)
    assert missing == []
