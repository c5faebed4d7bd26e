"""A notebook as a sweep's work: its cells run as plain Python, with the injected parameters, and no kernel."""

import ast
import gc
import inspect
import linecache
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import CodeType
from typing import Any

from relcore.core.errors import RelcoreError
from relcore.sweeps.isolation import fresh_main, import_libraries, isolated, users_files
from relcore.sweeps.local_modules import file_digest
from relcore.sweeps.points import Point
from relcore.sweeps.work import Answers, Work, one_line
from relcore.workbook.cell_code import Cell
from relcore.workbook.failure import failing_place, trace
from relcore.workbook.injection import injected_cells
from relcore.workbook.parameters import declarations
from relcore.workbook.record import final_values, recorded, values_fault


@dataclass(frozen=True)
class NotebookWork(Work):
    """Its batches are single points."""

    cells: Sequence[Cell]
    parameter_cells: Sequence[Cell]
    defaults: Mapping[str, Any]  # as `recorded` gives them
    overwrites: Mapping[str, str]  # by parameter: the warning, should it end with another value

    def prepare(self) -> None:
        sources = "\n".join(source for _, source in self.cells)
        import_libraries(re.findall(r"(?m)^(?:import|from) +(\w[\w.]*)", sources))
        self._compiled  # noqa: B018 (compiles the cells, and caches them)
        for _, source in self.parameter_cells:
            declarations(source)  # cached, for the injected cell and `Report.parameters`
        gc.freeze()  # a collection in a forked copy would touch, and so copy, every page

    def evaluate(self, points: Sequence[Point]) -> Answers:
        [point] = points
        answers = isolated(partial(self._answers, self.parameters(point)))
        return Answers({}, [answers]) if isinstance(answers, str) else answers

    @cached_property
    def _compiled(self) -> dict[int, CodeType | SyntaxError]:
        return {number: _compile(source, f"<cell {number}>") for number, source in self.cells}

    def _answers(self, parameters: Mapping[str, Any]) -> Answers | str:
        packed = set(map(os.path.abspath, self.files))
        before = set(sys.modules)
        sys.path.insert(0, "")  # a kernel finds the modules beside its notebook
        namespace = fresh_main()
        if error := self._run(parameters, namespace) or values_fault(namespace):
            return error
        if "values" not in namespace:
            return "The notebook has no dict called `values`. Fill one, in a cell that is not tagged report-only."
        expected = {**self.defaults, **recorded(parameters)}
        final = final_values(namespace, self.overwrites.keys() & expected.keys())
        warnings = {self.overwrites[name]: 0 for name in sorted(final) if final[name] != expected[name]}
        modules = {file: file_digest(file) for file in users_files(sys.modules.keys() - before) if file not in packed}
        return replace(Answers.of_point(namespace["values"]), warnings=warnings, modules=modules)

    def _run(self, parameters: Mapping[str, Any], namespace: dict[str, Any]) -> str | None:
        """The error, if a cell fails."""
        namespace.update(In=[], display=lambda *_, **__: None, get_ipython=partial(_shell, namespace))
        history = namespace["In"]
        injected = injected_cells(self.parameter_cells, parameters)
        for number, source in self.cells:
            steps = [(source, self._compiled[number])]
            if number in injected:
                steps.append((injected[number], _compile(injected[number], "<parameters>")))
            for text, code in steps:
                history.append(text)
                try:
                    _execute(code, namespace)
                except RelcoreError as error:
                    return f"cell {number}: {one_line(error)}"
                except (Exception, SystemExit) as error:
                    early = "the notebook ends early, with " * isinstance(error, SystemExit)
                    return f"{failing_place(number, text, **trace(error, namespace))}: {early}{one_line(error)}"
        return None


def _compile(source: str, name: str) -> CodeType | SyntaxError:
    source = re.sub(r"\A\s*\n", "", source)  # as IPython does, so that lines are counted alike
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    as_python = partial(compile, filename=name, mode="exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    try:
        return as_python(source)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        try:
            return as_python(TransformerManager().transform_cell(source))  # turns magics into calls
        except SyntaxError as error:
            return error


def _execute(code: CodeType | SyntaxError, namespace: dict[str, Any]) -> None:
    if isinstance(code, SyntaxError):
        raise code
    pending = eval(code, namespace)
    if inspect.iscoroutine(pending):  # the cell has an await
        import asyncio

        asyncio.run(pending)


def _shell(namespace: dict[str, Any]) -> Any:
    """An IPython shell over the notebook's names, started only when a cell uses a magic."""
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    history = namespace["In"]
    InteractiveShell.clear_instance()
    shell = InteractiveShell.instance(user_ns=namespace, config=Config(HistoryManager={"enabled": False}))
    shell.enable_gui = lambda gui=None: None  # type: ignore[method-assign]  # for %matplotlib
    namespace["In"] = history
    return shell
