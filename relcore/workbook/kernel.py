"""Executing a notebook with papermill, in a kernel of this very Python."""

import copy
import logging
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import IO, Any
from weakref import WeakSet

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient.exceptions import DeadKernelError
from papermill.engines import papermill_engines
from papermill.iorw import load_notebook_node

from relcore.core.errors import InputError, RelcoreError
from relcore.workbook.failure import failing_place
from relcore.workbook.record import collected

_INPUT_ERRORS = ("InputError", "LimitError")
_LEFTOVERS = {"injected-parameters", "papermill-error-cell-tag"}  # the tags of cells that an earlier run added
_SKIP = "skip-execution"
_CELL_FILE = re.compile(r" \(\d+\.py, line \d+\)$")  # in a SyntaxError
_AT_EXIT = re.compile(r"Assertion failed: .*\(src/\w+\.cpp:\d+\)\n")  # ZeroMQ's, when a kernel's threads race to close
# ipykernel closes its sockets at exit, while its control thread may still be flushing after the request to shut down,
# and then prints a traceback. Exit handlers run last first, so this one makes it wait for that thread.
_ORDERLY_EXIT = """import atexit as _atexit, IPython as _IPython
_atexit.register(_IPython.get_ipython().kernel.control_thread.join, 2)
"""

# We report a dead kernel in our own words.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


class NotebookFailed(RelcoreError):
    """`notebook` is executed as far as it ran."""

    def __init__(self, message: str, notebook: Any) -> None:
        super().__init__(message)
        self.notebook = notebook


@dataclass(frozen=True)
class Execution:
    notebook: Any
    record: dict[str, Any]  # what it published
    warnings: list[str]


class Kernels:
    """The kernels of one command, which may run in several threads and are stopped together."""

    def __init__(self) -> None:
        self._managers: WeakSet[AsyncKernelManager] = WeakSet()
        self._stopped = threading.Event()

    def stop(self) -> None:
        self._stopped.set()
        for manager in list(self._managers):
            if process := getattr(manager.provisioner, "process", None):
                process.kill()

    def execute(
        self, notebook: Any, injected: Mapping[int, str], ending: str, folder: Path, on_cell: Callable[[], object]
    ) -> Execution:
        """`injected` has the code to put below cells, by their numbers. The code `ending` runs last, even on errors."""

        def before_cell(cell: Any, cell_index: int) -> None:
            if self._stopped.is_set():
                raise RelcoreError("interrupted")
            course.before(cell, cell_index)
            on_cell()

        managers = self._managers

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folders to search, "python3" is this interpreter's kernel, whatever else is installed.
                specs = KernelSpecManager(kernel_dirs=[])
                super().__init__(kernel_spec_manager=specs, transport_encryption="auto", **options)
                managers.add(self)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options, stderr=log)

            async def _async_interrupt_kernel(self) -> None:
                """Only a shutdown asks for this, and the idle kernel would print a complaint."""

        course = _Course(notebook, injected, ending)
        try:
            with _kernel_log() as log:
                papermill_engines.execute_notebook_with_engine(
                    None,
                    course.notebook,
                    kernel_name="python3",
                    progress_bar=False,
                    kernel_manager_class=Manager,
                    resources={"metadata": {"path": str(folder)}},
                    allow_errors=True,
                    on_cell_start=before_cell,
                    on_cell_executed=course.after,
                )
        except DeadKernelError:
            if self._stopped.is_set():
                raise RelcoreError("interrupted") from None
            course.error = course.error or ("DeadKernelError", "the kernel died, perhaps for want of memory")
        return course.outcome()


@contextmanager
def _kernel_log() -> Iterator[IO[bytes]]:
    """A file for a kernel's standard error. Afterwards it is passed on, but for the noise of a finished kernel."""
    with tempfile.TemporaryFile() as log:
        try:
            yield log
        finally:
            log.seek(0)
            sys.stderr.write(_AT_EXIT.sub("", log.read().decode(errors="replace")))


class _Course:
    """Follows a notebook from cell to cell. After an error it skips to the ending, which finds the failing line."""

    def __init__(self, notebook: Any, injected: Mapping[int, str], ending: str) -> None:
        self.error: tuple[str, str] | None = None  # its name and message
        self._last = 0  # the index of the last cell that ran before the ending
        self._skipped: list[Any] = []
        self._numbers: list[int] = []  # of each cell in the user's notebook; an injected one has its declaration's
        prepared = copy.deepcopy(notebook)
        cells = []
        for number, cell in enumerate([None, *prepared.cells]):
            if cell and _LEFTOVERS.isdisjoint(cell.metadata.get("tags", [])):
                cell.metadata["relcore_number"] = number  # for the typesetter's warnings
                cells.append(cell)
                self._numbers.append(number)
            if number in injected:
                cells.append(nbformat.v4.new_code_cell(injected[number], metadata={"tags": ["injected-parameters"]}))
                self._numbers.append(number)
        prepared.cells = [*cells, nbformat.v4.new_code_cell(_ORDERLY_EXIT + ending)]
        self.notebook = load_notebook_node(prepared)

    def before(self, cell: Any, cell_index: int) -> None:
        if cell_index == len(self._numbers):
            return
        if not self.error:
            self._last = cell_index
        elif _SKIP not in cell.metadata.tags:
            cell.metadata.tags.append(_SKIP)
            self._skipped.append(cell)

    def after(self, cell: Any, cell_index: int, execute_reply: Any) -> None:
        reply = execute_reply["content"]
        errors = [reply] if reply["status"] == "error" else [out for out in cell.outputs if out.output_type == "error"]
        if any(payload["source"] == "ask_exit" for payload in reply.get("payload", [])):
            errors = [{"ename": "exit()", "evalue": "it ends the kernel. To stop early, call sys.exit()"}]
        if errors and not self.error:
            self.error = errors[0]["ename"], _CELL_FILE.sub("", " ".join(errors[0]["evalue"].split()))

    def outcome(self) -> Execution:
        record = collected(self.notebook)
        self.notebook.cells.pop()
        for cell in self._skipped:
            cell.metadata.tags.remove(_SKIP)
        if not self.error:
            return Execution(self.notebook, record, [])
        name, message = self.error
        if name in _INPUT_ERRORS:
            raise InputError(message)
        if name == "CheckFailed":
            raise NotebookFailed(message, self.notebook)
        trace = record.get("trace", {}) if name != "exit()" else {}
        cell = self.notebook.cells[self._last]
        where = failing_place(self._numbers[self._last], cell.source, **trace)
        if name == "SystemExit" and message in ("", "0", "None"):
            # IPython shows an exit as an error, and then gives advice on how to leave its terminal.
            cell.outputs = list(takewhile(lambda output: output.output_type != "error", cell.outputs))
            return Execution(self.notebook, record, [f"The notebook exits early, in {where}. Nothing below ran."])
        raise NotebookFailed(f"{where} failed with {name}: {message}".removesuffix(": "), self.notebook)
