"""`relcore run`, `list`, `init` and `verify`, on small notebooks such as users write."""

import json
import signal
import sys
from pathlib import Path

import pytest
from product import ROOT, STUDIES, is_gone, read_json, refusal, relcore, start, wait_until, write_notebook
from pypdf import PdfReader

from relcore import InputError, RelcoreError
from relcore.workbook.parameters import given_parameters
from relcore.workbook.run import plan
from relcore.workbook.store import write_files
from relcore.workbook.studies import copy_workbook
from relcore.workbook.targets import find_targets

OWN = [
    ("# My <i>own</i> notebook\n\n\\begin{align} a &= b \\end{align}\n\n![far](https://example.org/a.png)", "markdown"),
    "import matplotlib.pyplot as plt\nplt.plot([1, x])\nprint('printed')",
    "import pandas as pd\npd.DataFrame({'c': ['<u>']})",
    "values = {'double': 2 * x, 'never': float('inf'), 'by': {1: x}}",
]


def name_of(target, *pairs, out, stem=""):
    return plan(find_targets([target]), given_parameters(None, pairs), out, stem=stem)[0].name


def test_a_users_notebook_becomes_a_report_that_can_be_verified(tmp_path):
    notebook = write_notebook(tmp_path / "own.ipynb", "x = 1.0", *OWN)
    done = relcore("run", "own.ipynb", "-p", "x", "1e-3", "--name", "r", "--meta", "author", "<Q&A>", cwd=tmp_path)
    result = read_json(tmp_path / "reports/r.json")
    [warning] = result["warnings"]  # of the picture that needs the network
    assert (done.returncode, done.stderr, warning[:7]) == (0, f"Warning: own.ipynb: {warning}\n", "Cell 2:")
    assert result["values"] == {"double": 0.002, "never": None, "by": {"1": 0.001}}
    assert result["notes"] == {"never": "Infinite."}
    page = (tmp_path / "reports/r.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("<math", "Author: &lt;Q&amp;A&gt;", 'src="data:image/png', "&lt;u&gt;"))
    assert 'src="http' not in page
    assert "printed" in PdfReader(tmp_path / "reports/r.pdf").pages[0].extract_text()

    result["provenance"]["packages"]["numpy"] = "1.0"
    (tmp_path / "reports/r.json").write_text(json.dumps(result))
    write_notebook(notebook, "x = 1.0", OWN[-1].replace("2 * x", "3 * x"))
    done = relcore("verify", tmp_path / "reports/r.json")
    assert done.returncode == 1
    assert all(part in done.stdout for part in ("double: was 0.002, is 0.003", "numpy: was 1.0", "2 of 3 values agree"))


def test_a_failing_cell_is_named_and_the_earlier_report_stays(tmp_path):
    write_notebook(tmp_path / "own.ipynb", "x = 1", "y = 1 / x")
    assert relcore("run", "own.ipynb", "--format", "html", cwd=tmp_path).returncode == 0
    before = {path.name: path.read_bytes() for path in (tmp_path / "reports").iterdir()}
    assert set(before) == {"own.html", "own.ipynb", "own.json", "index.html"}
    done = relcore("run", "own.ipynb", "-p", "x", "0", "--name", "own", cwd=tmp_path)
    assert done.returncode == 1
    kept = Path("reports", "own.failed.ipynb")
    assert done.stderr == (
        "own.ipynb: cell 2, line 1 (y = 1 / x) failed with ZeroDivisionError: division by zero. "
        f"The notebook as far as it ran is {kept}\n"
    )
    assert read_json(tmp_path / kept)["cells"][-1]["outputs"][0]["ename"] == "ZeroDivisionError"
    (tmp_path / kept).unlink()
    assert {path.name: path.read_bytes() for path in (tmp_path / "reports").iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_an_interrupted_run_leaves_no_kernel(how, tmp_path):
    stall = "import os, pathlib, time\npathlib.Path('pid').write_text(str(os.getpid()))\ntime.sleep(400)"
    write_notebook(tmp_path / "slow.ipynb", "x = 1", stall)
    with start("run", "slow.ipynb", cwd=tmp_path) as process:
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        process.send_signal(getattr(signal, how))
        wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())))
        assert how == "SIGKILL" or (process.stderr.read().strip(), process.wait()) == (b"Interrupted.", 130)
    assert list((tmp_path / "reports").iterdir()) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model: b\n\nrepair_tme: 2", "slow.yaml, line 3: unknown parameter 'repair_tme'. Did you mean 'repair_time'?"),
        ("failure_rate: .nan", "slow.yaml, line 1: failure_rate is '.nan'. Give a number of 0 or more."),
        ("model: b\nrepair_time: [1", "slow.yaml, line 2: not valid YAML"),
    ],
)
def test_a_bad_parameter_file_is_refused_before_anything_is_written(text, message, tmp_path):
    (tmp_path / "slow.yaml").write_text(text)
    assert refusal("run", "agt_vehicle", "-f", "slow.yaml", cwd=tmp_path).startswith(message)
    assert not (tmp_path / "reports").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "agt_vehicel"], "Did you mean 'agt_vehicle'?"),
        (["run", "agt_vehicle", "--format", "docx"], "unknown format 'docx'"),
        (["run", "agt_vehicle", "--time", "5"], "--time is for model files"),
        (["run", "agt_vehicle", "--name", "../x"], "cannot name"),
        (["run", "--jobs", "0"], "relcore run --help"),
        (["verify", "pyproject.toml"], "not a result file"),
    ],
)
def test_a_bad_command_is_refused(arguments, message):
    assert message in refusal(*arguments)


def test_one_what_if_never_replaces_another_or_a_reproduction(tmp_path):
    assert name_of("agt_vehicle", ("repair_time", "1.00"), out=tmp_path, stem="same") == "agt_vehicle"
    names = [name_of("agt_vehicle", ("repair_time", hours), out=tmp_path, stem="slow") for hours in ("2", "2.0", "3")]
    assert names[0] == names[1] != names[2]
    assert names[0].startswith("agt_vehicle-slow-")
    for file in ("agt_vehicle.yaml", "index.yaml"):
        (tmp_path / file).write_bytes((ROOT / "params/models/pumps.yaml").read_bytes())
        assert name_of(tmp_path / file, out=tmp_path).startswith(file.replace(".yaml", "-"))


def test_a_report_never_replaces_its_own_notebook(tmp_path):
    notebook = write_notebook(tmp_path / "own.ipynb", "x = 1")
    assert name_of(notebook, out=tmp_path) != "own"
    with pytest.raises(InputError, match="would be replaced"):
        plan(find_targets([notebook]), {}, tmp_path, "own")


def test_files_are_replaced_together_or_not_at_all(tmp_path):
    def full_disk():
        yield b"half"
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(RelcoreError, match="No space left"):
        write_files({tmp_path / "a": b"new", tmp_path / "b": full_disk()})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


def test_list_shows_studies_and_parameters():
    assert [line.split()[0] for line in relcore("list").stdout.splitlines()] == STUDIES
    assert relcore("list", "agt_vehicle").stdout.splitlines()[2].split()[:3] == ["repair_time", "1.0", "h"]


def test_init_never_overwrites_an_edit(tmp_path):
    copy_workbook(tmp_path)
    (tmp_path / "params/agt_vehicle/paper.yaml").write_text("repair_time: 2")
    with pytest.raises(InputError, match=r"paper\.yaml exists and differs"):
        copy_workbook(tmp_path)


def test_a_kernels_own_complaints_are_passed_on_but_not_the_noise_of_its_exit(tmp_path):
    noise = "Assertion failed: pfd.revents & POLLIN (src/signaler.cpp:238)"
    code = f"import atexit, os\natexit.register(os.write, 2, b'{noise}\\nA real one\\n')"
    notebook = write_notebook(tmp_path / "noisy.ipynb", "x = 1", code)
    done = relcore("run", notebook, "--out", tmp_path / "out", "--format", "html")
    assert (done.returncode, done.stderr) == (0, "A real one\n")


SLOW_TO_SHUT_DOWN = """
import atexit, os, time
kernel = get_ipython().kernel
shut_down = kernel.control_handlers["shutdown_request"]

async def slowly(*arguments):
    await shut_down(*arguments)
    time.sleep(0.3)

kernel.control_handlers["shutdown_request"] = slowly
atexit.register(lambda: os.write(2, b"still busy" * kernel.control_thread.is_alive()))
"""


def test_a_kernel_closes_no_socket_until_its_shutdown_request_is_dealt_with(tmp_path):
    notebook = write_notebook(tmp_path / "slow.ipynb", "x = 1", SLOW_TO_SHUT_DOWN)
    done = relcore("run", notebook, "--out", tmp_path / "out", "--format", "html")
    assert (done.returncode, done.stderr) == (0, "")
