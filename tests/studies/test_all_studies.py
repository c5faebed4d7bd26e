"""What holds for the five studies alike."""

import re

import nbformat
import pytest
from product import ROOT, STUDIES, relcore, run_module
from pypdf import PdfReader

import relcore as library
from relcore.sweeps.work import flattened
from relcore.workbook.parameters import read_parameters
from relcore.workbook.record import collected
from relcore.workbook.targets import find_targets

# For each: a parameter as PyYAML misreads it, and as a sweep takes it.
SAMPLES = {
    "agt_vehicle": ("failure_rate: 1e-3\nmodel: a", {"failure_rate": "1e-3", "model": "a"}),
    "failure_attribution": ("rates: [1e-3, 2e-3, 3e-3, 4e-3, 5e-3]", {"rates": "[1e-3,2e-3,3e-3,4e-3,5e-3]"}),
    "hydraulic_standby": ("rate: 2e-3\nshape: 1.5", {"rate": "2e-3", "shape": "1.5"}),
    "man_machine": ("machine_rate: 1e-2\nweather_after_handover: 'false'", {"machine_rate": "1e-2"}),
    "markov_measures": ("units: 3\nrepair_rate: 0", {"units": "3", "repair_rate": "0"}),
}


def pdf_numbers(path):
    """But for the provenance, and the checks' differences, which are rounding errors."""
    text = " ".join(page.extract_text() for page in PdfReader(path).pages)
    return re.findall(r"\d[\d.,]*", re.sub(r"\d+ / \d+", "", text.rpartition("Checks and provenance")[0]))


@pytest.mark.parametrize("study", STUDIES)
def test_the_committed_pdf_has_the_numbers_that_the_code_gives(study, reports):
    committed = pdf_numbers(ROOT / "reports" / f"{study}.pdf")
    assert len(committed) > 100
    assert committed == pdf_numbers(reports / f"{study}.pdf"), "Run `make reports`, and commit the PDF."


@pytest.mark.parametrize("study", STUDIES)
def test_every_check_is_made_and_passes(study, result_of):
    result = result_of(study)
    assert result["checks"]
    assert all(check["passed"] for check in result["checks"])
    assert result["findings"]


@pytest.mark.parametrize("study", STUDIES)
def test_defaults_are_the_papers_and_each_what_if_is_valid(study):
    [target] = find_targets([study])
    assert {name: each.default for name, each in target.declared.items()} == target.defaults()
    what_ifs = set(target.study.paper.parent.glob("*.yaml")) - {target.study.paper}
    assert what_ifs
    for file in what_ifs:
        assert target.defaults() | target.parameters(read_parameters(file)) != target.defaults()


@pytest.mark.parametrize("study", STUDIES)
def test_a_sweeps_row_is_what_plain_papermill_gives(study, tmp_path):
    text, vary = SAMPLES[study]
    (tmp_path / "point.yaml").write_text(text)
    done = run_module("papermill", ROOT / "notebooks" / f"{study}.ipynb", "out.ipynb", "-f", "point.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "unknown parameter" not in done.stderr
    expected = dict(flattened(collected(nbformat.read(tmp_path / "out.ipynb", 4))["values"]))
    row = library.sweep(study, vary, jobs=1).iloc[0]
    assert row["error"] == ""
    finite = {name: value for name, value in expected.items() if value is not None}
    assert row[list(finite)].to_dict() == pytest.approx(finite, rel=1e-13, abs=0)


def test_a_second_run_gives_the_same_bytes(reports, tmp_path):
    assert relcore("run", "man_machine", "--out", tmp_path).returncode == 0
    for suffix in ("pdf", "html", "json"):
        assert (tmp_path / f"man_machine.{suffix}").read_bytes() == (reports / f"man_machine.{suffix}").read_bytes()


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_is_an_essay_that_answers_what_the_paper_left_open(study):
    cells = nbformat.read(ROOT / "notebooks" / f"{study}.ipynb", 4).cells
    assert max(len(cell.source.splitlines()) for cell in cells) <= 25
    [start] = [place for place, cell in enumerate(cells) if cell.source.startswith("## What the paper left open")]
    assert all("report-only" in cell.metadata.get("tags", []) for cell in cells[start:] if cell.cell_type == "code")


@pytest.mark.parametrize("study", STUDIES)
def test_each_audit_row_says_what_it_was_compared_with(study, result_of):
    assert [claim["id"] for claim in result_of(study)["claims"] if not (claim["against"] and claim["at"])] == []
