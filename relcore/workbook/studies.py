"""Where the studies' notebooks and parameter files are."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from relcore.core.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries notebooks/ and params/ inside this package; a checkout has them at its top.
BUNDLED = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent.parent


@dataclass(frozen=True)
class Study:
    name: str
    home: Path

    @property
    def notebook(self) -> Path:
        return self.home / "notebooks" / f"{self.name}.ipynb"

    @property
    def paper(self) -> Path:
        return self.home / "params" / self.name / "paper.yaml"

    def published(self, edition: int) -> Path:
        """Users keep copies of the notebook, and each edition audits its own rows."""
        earlier = self.paper.with_name(f"published.{edition}.csv")
        return earlier if earlier.is_file() else self.paper.with_name("published.csv")


def studies() -> dict[str, Study]:
    """The studies by name. A copy in the working folder, or in its parent from notebooks/, wins over ours."""
    here = Path.cwd()
    homes = (BUNDLED, here.parent if here.name == "notebooks" else here)
    found = [Study(paper.parent.name, home) for home in homes for paper in home.glob("params/*/paper.yaml")]
    return {study.name: study for study in sorted(found, key=lambda study: study.name) if study.notebook.is_file()}


def study_of(notebook: Path) -> Study | None:
    """The study whose notebook this is, wherever its home."""
    notebook = notebook.parent.resolve() / notebook.name
    study = Study(notebook.stem, notebook.parent.parent)
    return study if study.notebook == notebook and notebook.is_file() and study.paper.is_file() else None


def find_study(name: str) -> Study:
    known = studies()
    if name not in known:
        raise InputError(f"There is no study {name!r}. {did_you_mean(name, known)}")
    return known[name]


def copy_workbook(folder: Path) -> int:
    """Copy notebooks/ and params/ into `folder`, and count the files. Nothing is copied if an edit would be lost."""
    copies = {}
    for part in ("notebooks", "params"):
        for source in (BUNDLED / part).rglob("*"):
            if source.is_file() and ".ipynb_checkpoints" not in source.parts:
                copies[source] = folder / source.relative_to(BUNDLED)
    for source, copy in copies.items():
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy} exists and differs from ours. Move it away, or name another folder.")
    for source, copy in copies.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    return len(copies)
