// The look of a PDF report. The body is appended to this file.

#let (ink, theme, grey, rule) = ("#222b36", "#1f4e7d", "#5c6670", "#d5dae0").map(rgb)
#let title = sys.inputs.title
#let tight = sys.inputs.tight == "true" // to save a last page that would be nearly empty
#let missing(words) = highlight(fill: rgb("#fdf0d5"), extent: 1pt, text(fill: rgb("#8a5d00"), words))

// Where a part starts, and the top and foot of a figure, for pages/pdf.py.
#let mark(what, part) = context [#metadata((what, part, here().page(), here().position().y.pt()))<mark>]

// A character that no font has is shown as its code point.
#let code-point(sign) = box(missing(text(7pt, "[U+" + upper(str(sign.to-unicode(), base: 16)) + "]")))
#let lacking = regex("[" + sys.inputs.lacking + "\u{fdd0}]")

#set document(title: title, date: none)
#set page(
  paper: "a4",
  margin: (x: 23mm, top: 22mm, bottom: 24mm),
  footer: context {
    set text(8.5pt, fill: grey)
    grid(columns: (1fr, auto), gutter: 2em, title, counter(page).display("1 / 1", both: true))
  },
)
#set text(10.5pt, font: ("Libertinus Serif", "Noto Serif KR", "STIX Two Math", "DejaVu Sans"), fill: ink, lang: "en")
#set par(justify: true, leading: 0.6em, spacing: 0.95em)
#set par(leading: 0.54em, spacing: 0.85em) if tight
#set smartquote(enabled: false)
#set list(indent: 0.4em, spacing: 0.7em)
#set enum(indent: 0.4em, spacing: 0.7em)
#let breakable(word) = word.text.clusters().map(box).join()
#show regex("\\S{70,}"): breakable
#show lacking: found => code-point(found.text)
#show link: set text(fill: theme)
#show raw: set text(font: ("DejaVu Sans Mono", "Noto Sans KR"))

#set heading(numbering: (..levels) => levels.pos().slice(1).map(str).join(".")) if sys.inputs.numbered == "true"
#show heading: set text(fill: theme, hyphenate: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.8em)
#show selector.or(..(1, 4, 5, 6).map(level => heading.where(level: level))): set heading(numbering: none)
#show heading.where(level: 1): set text(20pt)
#show heading.where(level: 2): set text(13pt)
#show heading.where(level: 3): set text(11pt)

// Shrinks what is wider than the text, or taller than `tallest`.
#let fitted(body, tallest: 220mm) = layout(room => {
  let size = measure(body)
  let factor = calc.min(room.width / calc.max(size.width, 1pt), tallest / calc.max(size.height, 1pt))
  if factor < 1 { scale(factor * 100%, reflow: true, box(width: size.width, body)) } else { body }
})
// A drawing takes some of the margins, rather than shrink its 10 pt labels below 7 pt.
#let drawing(file, width) = pad(x: if 0.7 * width > 164mm { -10mm } else { 0mm }, fitted(image(file, width: width)))

// A picture of that `width`, or of a `share` of the text's.
#let picture(file, width, share) = box(layout(room => fitted(
  image(file, width: if share == none { width } else { share * calc.min(room.width, 164mm) }), tallest: 200mm,
)))

// Scripts are 70 % of the size around them, here however deep they lie, and 7 pt at least.
#let small(body) = context text(size: calc.max(text.size, 10.01pt), math.script(body))
#let boxed(formula) = context {
  let sized(bottom) = text(top-edge: "bounds", bottom-edge: bottom, formula)
  let depth = measure(sized("bounds")).height - measure(sized("baseline")).height
  box(stroke: 0.5pt + ink, inset: 0.3em, baseline: depth + 0.3em, sized("bounds"))
}
// An array with rules above the rows `across` and before the columns `down`.
#let ruled(sides, across, down, ..cells) = box(baseline: 50% - 0.25em, grid(
  columns: sides.len(), align: sides.map(side => side + horizon), inset: (x: 0.5em, y: 0.45em),
  ..across.map(y => grid.hline(y: y, stroke: 0.4pt + ink)), ..down.map(x => grid.vline(x: x, stroke: 0.4pt + ink)),
  ..cells,
))
#show math.equation: set text(font: ("STIX Two Math", "Noto Serif KR"), size: 0.954em)
#show math.equation.where(block: true): it => block(width: 100%, align(center, fitted(it, tallest: 230mm)))

#set table(
  inset: (x: 0.55em, y: if tight { 0.36em } else { 0.45em }),
  stroke: (_, y) => (top: if y == 0 { 0.8pt + ink } else { 0.3pt + rule }, bottom: 0.8pt + ink),
)
#set table.hline(stroke: 0.5pt + ink)
#show table.cell.where(y: 0): set text(weight: "bold")

#let caption(sticky: false, body) = block(sticky: sticky, spacing: 0.7em, inset: (x: 1.5em), {
  set text(9pt)
  set par(justify: false)
  block(align(left, body))
})
#let pictured(body) = block(width: 100%, breakable: false, spacing: 1.3em, align(center, body))

// A figure where it was written; or else at the top of a later page, with the `words` that say so.
#let placed(part, body) = block(width: 100%, breakable: false, spacing: 1.3em, mark("top", part) + body)
#let floated(part, words, body) = {
  if words != "" {
    let number = context for it in query(<mark>) { if it.value.slice(0, 2) == ("top", part) [#it.value.at(2)] }
    block(text(9pt, fill: grey, emph[#words on page #number.]))
  }
  place(top, float: true, clearance: 1.6em, placed(part, body + block(height: 0pt, above: 4pt, mark("foot", part))))
}
// Sends a few lines on to the next page.
#let spill() = place(bottom, float: true, clearance: 0pt, block(height: 20mm))

// What is this short is kept on one page. The gap that it may leave is small.
#let is-short(body) = measure(body, width: 164mm).height < 45mm

// Any other table breaks, and repeats its header.
#let tabulated(rows, body) = {
  set table(inset: (x: 0.55em, y: if tight { 0.31em } else { 0.37em })) if rows > 30
  let whole(breakable) = block(width: 100%, breakable: breakable, spacing: 1.3em, align(center, body))
  if rows > 14 { whole(true) } else { context whole(not is-short(whole(false))) }
}

// A table as pages/tables.py has fitted it. Long names may break anywhere.
#let sized(size, has-tall-row, continued: false, body) = {
  if continued { block(sticky: true, above: 1.2em, below: 0.6em, text(8pt, fill: grey, emph[More columns])) }
  set text(size)
  set table.cell(breakable: has-tall-row)
  set par(justify: false, leading: 0.5em)
  show regex("\\S{25,}"): breakable
  body
}

// Stays on the page of what follows, if it is short.
#let kept(body) = context {
  let whole(sticky) = block(width: 100%, sticky: sticky, spacing: 1.1em, body)
  whole(is-short(whole(false)))
}
// Printed columns stay aligned if smaller type lets them. Longer lines wrap.
#let printed(lines) = {
  let fitting = 770pt / calc.max(1, ..lines.split("\n").map(line => line.clusters().len()))
  show raw: set text(fitting) if 7pt <= fitting and fitting < 8.4pt
  raw(block: true, lines)
}
#let shaded(fill, body) = block(width: 100%, inset: 8pt, fill: fill, body)
#let findings(body) = block(
  width: 100%, spacing: 1.3em, inset: (x: 12pt, y: 10pt), fill: rgb("#f0f5fa"), stroke: (left: 2pt + theme), body,
)
#let aside(body) = {
  set text(9pt, fill: grey)
  set par(justify: false, spacing: 0.75em)
  block(spacing: 0.9em, align(left, body))
}
#let verdict(word) = text(weight: "bold", word, fill: rgb((
  reproduced: "#1d6b43", passed: "#1d6b43", convention: "#1f5c99", misprint: "#6b3f96",
  erratum: "#a8351c", failed: "#a8351c", mismatch: "#8a5d00",
).at(word)))
#let horizontalrule = line(length: 100%, stroke: 0.4pt + rule)

