"""An executed notebook as the pieces of a document: prose, folded code, tables and figures."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import Any, NamedTuple
from urllib.parse import quote

from relcore.workbook.claims import VERDICTS
from relcore.workbook.figures import svg_size
from relcore.workbook.text import num, plain, table_markdown

# A kind, its text, and the number of its cell if it has one. pages/manuscript.py drafts each kind.
Piece = dict[str, Any]

FINDINGS = "**Findings**\n\n"  # the heading of that box
_PROSE = re.compile(r"[^\W\d_]")  # starts with a letter, unlike a heading, list, table or formula
_SHORT = 350  # letters: about three lines
_PAPERMILLS_TAGS = {"injected-parameters", "papermill-error-cell-tag"}
_ESCAPE = r"\x1b\[[0-9;?]*[A-Za-z]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)"
_LIVE_HTML = re.compile(r"<(script|iframe|canvas|video|audio|object|embed)\b", re.I)
_LIVE_OUTPUTS = {  # by a part of the MIME type
    "plotly": "a Plotly figure",
    "widget": "a widget",
    "vega": "a Vega chart",
    "bokeh": "a Bokeh figure",
    "mermaid": "a Mermaid diagram",
    "javascript": "what a script draws",
    "application/pdf": "an embedded PDF",
}


class Controls(NamedTuple):
    """A class, so that no notebook's metadata can pose as one and get a script into a page."""

    html: str
    script: str
    data: Any
    style: str


def markdown(text: str, caption: str = "") -> Piece:
    return {"kind": "markdown", "text": text, "caption": caption}


def aside(text: str) -> Piece:
    return {"kind": "aside", "text": text}


def findings_box(sentences: Iterable[str]) -> Piece:
    return {"kind": "findings", "text": FINDINGS + "\n".join(f"- {sentence}" for sentence in sentences)}


def meta_line(meta: Iterable[tuple[str, str]]) -> Piece:
    """The author, date and the like, for under a title."""
    return aside(" · ".join(plain(f"{key[:1].upper()}{key[1:]}: {text}") for key, text in meta))


def warning_lines(warnings: Sequence[str], most: int | None = None) -> list[str]:
    """In Markdown. Past the `most` that are shown, the last line says where the others are."""
    lines = [f"**Warning.** {plain(warning)}" for warning in warnings[:most]]
    if len(lines) < len(warnings):
        lines.append(f"The result file has all {num(len(warnings))} warnings.")
    return lines


def table(caption: str, header: list[str], rows: list[list[Any]]) -> Piece:
    return markdown(table_markdown(header, rows), caption)


def figure(svg: str, caption: str) -> Piece:
    return {"kind": "svg", "text": svg[svg.index("<svg") :], "width": svg_size(svg)[0], "caption": caption}


def interactive(html: str, script: str, data: Any, style: str = "") -> Piece:
    """Controls, for the HTML alone. They are hidden unless `script` runs to its end, with `root` and `data` set.

    `root` is the element around `html`. `html`, `script` and the CSS in `style` go in as they are, so users' text
    belongs in `data`, which is anything that JSON holds.
    """
    return {"kind": "interactive", "text": "", "controls": Controls(html, script, data, style)}


def verdict_key() -> Piece:
    lines = [f"**{verdict}**: {meaning}" for verdict, meaning in VERDICTS.items()]
    return aside("\\\n".join(lines))


def cell_numbers(notebook: Any) -> list[int | None]:
    """Each cell's number in the user's own notebook, from 1. Those that papermill adds have none."""
    numbers: list[int | None] = []
    count = 0
    for cell in notebook.cells:
        is_added = bool(_PAPERMILLS_TAGS.intersection(cell.metadata.get("tags", [])))
        count += not is_added
        numbers.append(None if is_added else cell.metadata.get("relcore_number", count))
    return numbers


def notebook_pieces(notebook: Any) -> list[Piece]:
    """Code that follows code is folded with it. The run's author, date and revision go under the title."""
    pieces: list[Piece] = []
    for cell, number in zip(notebook.cells, cell_numbers(notebook), strict=True):
        for piece in _cell_pieces(cell):
            piece["cell"] = number
            if pieces and piece["kind"] == pieces[-1]["kind"] == "code":
                pieces[-1]["text"] += f"\n\n{piece['text']}"
            elif pieces and _runs_on(pieces[-1], piece):
                pieces[-1] |= {"text": f"{pieces[-1]['text']} {piece['text']}", "is_cell": False}
            else:
                pieces.append(piece)
    if judged := [place for place, piece in enumerate(pieces) if piece.get("verdicts")]:
        pieces.insert(judged[0] + 1, verdict_key())
    run = notebook.metadata.get("relcore", {})
    if run.get("targets"):
        _lead_findings(pieces, run["targets"])
    if run.get("meta"):
        _under_title(pieces, meta_line(run["meta"]))
    if "notebook_sha256" in run:
        pieces.append(aside(f"SHA-256 of the notebook: `{run['notebook_sha256']}`"))
    return pieces


def notebook_title(notebook: Any) -> str | None:
    for piece in notebook_pieces(notebook):
        heading = re.match("# +(.+)", piece["text"])
        if heading and piece["kind"] == "markdown":
            return re.sub(r"\\(.)", r"\1", heading[1])
    return None


def notebook_introduction(notebook: Any) -> str:
    """The paragraph that follows the title in its cell, in Markdown."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and cell.source.lstrip("\n").startswith("# "):
            paragraph = re.split(r"\n\s*\n|\n#", cell.source.strip().partition("\n")[2].strip())[0]
            return "" if re.search(r"^#|!\[|<img", paragraph) else paragraph
    return ""


def _runs_on(before: Piece, piece: Piece) -> bool:
    """Computed prose finishes a short paragraph that introduces it."""
    if not (before.get("is_cell") and piece.get("is_prose") and _PROSE.match(piece["text"])):
        return False
    lead = before["text"].rpartition("\n\n")[2].removeprefix("**")
    return bool(_PROSE.match(lead)) and lead.endswith(".") and "\n" not in lead and len(lead) < _SHORT


def _lead_findings(pieces: list[Piece], sentences: list[str]) -> None:
    """They open the box of findings, which is made if the notebook has none."""
    opening = findings_box(sentences)
    if box := next((piece for piece in pieces if piece["kind"] == "findings"), None):
        box["text"] = opening["text"] + "\n" + box["text"].removeprefix(FINDINGS)
    else:
        _under_title(pieces, opening)


def _under_title(pieces: list[Piece], added: Piece) -> None:
    for place, piece in enumerate(pieces):
        if piece["kind"] == "markdown" and piece["text"].startswith("# "):
            title, _, rest = piece["text"].partition("\n")
            pieces[place : place + 1] = [piece | {"text": title}, added, piece | {"text": rest}]
            return
    pieces.insert(0, added)


def _cell_pieces(cell: Any) -> Iterator[Piece]:
    if cell.cell_type == "code":  # a reader meets the result first, and the code that made it below
        yield from _output_pieces(cell.outputs)
    if not cell.source.strip() or cell.metadata.get("transient", {}).get("remove_source"):  # nbconvert's mark
        return
    if cell.cell_type == "markdown":
        text, attachments = cell.source.lstrip("\n").rstrip(), cell.get("attachments", {})
        for name in attachments:
            text = text.replace(f"attachment:{name}", f"attachment:{quote(name)}")
        yield markdown(text) | {"attachments": attachments, "is_cell": True}
    else:
        yield {"kind": "code" if cell.cell_type == "code" else "text", "text": cell.source}


def _output_pieces(outputs: list[Any]) -> Iterator[Piece]:
    """What is printed between two displays is joined by stream, so that a progress bar can write over itself."""
    for is_stream, run in groupby(outputs, lambda output: output.output_type == "stream"):
        if is_stream:
            streams: dict[str, list[str]] = {}
            for output in run:
                streams.setdefault(output.name, []).append(output.text)
            pieces = [_printed("".join(texts)) for texts in streams.values()]
        else:
            pieces = [_output_piece(output) for output in run]
        yield from filter(None, pieces)


def _output_piece(output: Any) -> Piece | None:
    """The richest form that a page can show."""
    if output.output_type == "error":
        return _printed(f"{output.ename}: {output.evalue}")
    data, metadata = output.data, output.get("metadata", {})
    ours = metadata.get("relcore", {})
    if ours.get("kind") == "screen":
        return None
    if ours and "text/markdown" in data:
        return markdown(data["text/markdown"]) | ours
    html = data.get("text/html", "")
    if html.strip() and not _LIVE_HTML.search(html):
        return {"kind": "html", "text": html}
    if "<svg" in data.get("image/svg+xml", ""):
        return figure(data["image/svg+xml"], ours.get("caption", ""))
    if kind := next((kind for kind in data if kind.startswith("image/")), None):
        return _picture(kind, data[kind], metadata.get(kind) or metadata)
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    if "text/latex" in data:
        return {"kind": "html", "text": f"<p>{escape(data['text/latex'])}</p>"}
    if live := next((what for part, what in _LIVE_OUTPUTS.items() if any(part in kind for kind in data)), None):
        return _missing(live)
    if html.strip():
        return {"kind": "html", "text": html}
    if "application/json" in data:
        return _printed(json.dumps(data["application/json"], indent=2, ensure_ascii=False))
    # Types outside these, such as scrapbook's, are data that JupyterLab does not show either.
    shown = (kind for kind in data if re.match(r"audio/|video/|text/(?!plain)|application/(vnd|geo|vdom)", kind))
    if (kind := next(shown, None)) and not re.match(r"[^<]", data.get("text/plain", "")):
        return _missing(f"an output of type {kind}")
    return _printed(data.get("text/plain", ""))


def _missing(what: str) -> Piece:
    return {"kind": "missing", "text": what}


def _picture(kind: str, encoded: str, metadata: Mapping[str, Any]) -> Piece:
    size = "".join(f' {side}="{escape(str(metadata[side]))}"' for side in ("width", "height") if side in metadata)
    address = escape(f"data:{kind};base64,{''.join(encoded.split())}")
    return {"kind": "html", "text": f'<p><img src="{address}"{size}></p>', "is_picture": True}


def _printed(text: str) -> Piece | None:
    """The text as a terminal leaves it, after its carriage returns, backspaces, erasures and moves up."""
    lines, row, column = [""], 0, 0
    for part in re.split(f"({_ESCAPE}|[\r\n\b])", text):
        if part == "\n":
            row, column = row + 1, 0
            lines += [""] * (row == len(lines))
        elif part in ("\r", "\b"):
            column = 0 if part == "\r" else max(column - 1, 0)
        elif up := re.fullmatch(r"\x1b\[(\d*)A", part):
            row = max(row - int(up[1] or 1), 0)
        elif part in ("\x1b[K", "\x1b[0K", "\x1b[2K"):
            lines[row] = "" if "2" in part else lines[row][:column]
        elif part and not part.startswith("\x1b"):
            lines[row] = lines[row][:column].ljust(column) + part + lines[row][column + len(part) :]
            column += len(part)
    shown = "\n".join(line.rstrip().expandtabs() for line in lines).strip("\n")
    return {"kind": "text", "text": shown} if shown else None
