-- From JSON on standard input to JSON: each fragment of HTML as HTML and as Typst, and each formula as MathML.
-- pages/fragment.py has made the fragments, and says what their attributes mean.

local VERDICTS = {
  reproduced = true, convention = true, misprint = true, erratum = true, mismatch = true,
  passed = true, failed = true,
}
local UNSAFE = { javascript = true, vbscript = true, data = true }
local OPTIONS = { html_math_method = "mathml", wrap_text = "none", highlight_method = "none" }

local function escape(text) return (text:gsub("&", "&amp;"):gsub("<", "&lt;"):gsub('"', "&quot;")) end
local function html(text) return pandoc.RawInline("html", text) end
local function typst(text) return pandoc.RawInline("typst", text) end
local function anchor(name) return ('<a id="%s"></a>'):format(escape(name)) end

-- A div's or a span's contents, between what it asks for in each format.
local function unwrap(element)
  local asked, raw = element.attributes, element.t == "Div" and pandoc.RawBlock or pandoc.RawInline
  local contents = element.content
  if asked.typst and asked.typst ~= "" then
    contents:insert(1, raw("typst", asked.typst .. "["))
    contents:insert(raw("typst", element.t == "Div" and "]" or "];"))
  end
  if asked.opening and asked.opening ~= "" then
    contents:insert(1, raw("html", asked.opening))
    contents:insert(raw("html", asked.closing))
  end
  if element.t == "Div" and not asked.typst then
    contents:insert(1, raw("html", "<div>"))
    contents:insert(raw("html", "</div>"))
    contents:insert(raw("typst", "#parbreak()"))
  end
  if element.identifier ~= "" then contents:insert(1, raw("html", anchor(element.identifier))) end
  return contents
end

-- A link may not run a script, and one within the page has no target in the PDF.
local function safe(link)
  local scheme = (link.target:gsub("[%s%c]", ""):lower():match "^(%a+):")
  if link.target == "" or UNSAFE[scheme] then return link.content end
  if link.target:match "^#" then
    local opening = html(('<a href="%s">'):format(escape(link.target)))
    return pandoc.Inlines { opening }:extend(link.content):extend { html "</a>" }
  end
end

local function anchored(header)
  local name = header.identifier
  header.identifier = ""
  return { pandoc.RawBlock("html", anchor(name)), header }
end

local function verdict(strong)
  local word = pandoc.utils.stringify(strong)
  if VERDICTS[word] then
    local marked = ('<strong class="verdict %s">%s</strong>'):format(word, word)
    return { html(marked), typst(('#verdict("%s");'):format(word)) }
  end
end

-- A number stays on the line of its unit.
local function keep_units(inlines)
  for i = 2, #inlines - 1 do
    local before, after = inlines[i - 1].text or "", inlines[i + 1].text or ""
    if inlines[i].t == "Space" and before:match "%d$" and (after:match "^h%p*$" or after:match "^km%p*$") then
      inlines[i] = pandoc.Str "\u{a0}"
    end
  end
  return inlines
end

-- pandoc leaves unescaped what Typst reads as a dash, an ellipsis, or the start of a list or heading.
local function literal(word)
  for _, markup in ipairs { "%-[-?%d]", "%.%.%.", "^[-+=/]", "^%d+%.$" } do
    if word.text:match(markup) then
      local quoted = ('#"%s";'):format(word.text:gsub('[\\"]', "\\%0"))
      return typst((quoted:gsub("\u{fdd0}%d+\u{fdd1}", '";%0#"'))) -- a held place stays outside the string
    end
  end
end

local function written(blocks, format)
  local function elsewhere(element) return (element.attributes.only or format) ~= format end
  blocks = blocks:walk {
    Div = function(div) return elsewhere(div) and {} or unwrap(div) end,
    Span = unwrap,
    Str = format == "typst" and literal or nil,
    Table = function(tbl)
      if elsewhere(tbl) then return {} end
      local next_share = (format == "typst" and tbl.attributes.shares or ""):gmatch "%S+"
      tbl.colspecs = tbl.colspecs:map(function(spec)
        return { spec[1] == "AlignDefault" and "AlignLeft" or spec[1], tonumber(next_share() or "") }
      end)
      tbl.attr = pandoc.Attr("", { "typst:no-figure" })
      return tbl
    end,
  }
  return pandoc.write(pandoc.Pandoc(blocks), format == "typst" and "typst-smart" or format, OPTIONS)
end

local function both_formats(fragment)
  local blocks = pandoc.read(fragment, "html-auto_identifiers").blocks
  blocks = blocks:walk { Link = safe, Header = anchored, Strong = verdict, Inlines = keep_units }
  return { html = written(blocks, "html"), typst = written(blocks, "typst") }
end

-- Empty for what pandoc cannot read.
local function mathml(formula)
  local math = pandoc.Math(formula.displayed and "DisplayMath" or "InlineMath", formula.tex)
  return pandoc.write(pandoc.Pandoc { pandoc.Plain { math } }, "html", OPTIONS):match "^<math.*</math>" or ""
end

local question = pandoc.json.decode(io.read "a", false)
local answer = { fragments = question.fragments:map(both_formats), formulas = question.formulas:map(mathml) }
io.write(pandoc.json.encode(answer))
