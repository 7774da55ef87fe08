// Draws the tree of asp_kit.report.drawing.nodes.
#let sans = "DejaVu Sans"
#let (ink, grey, rule, wash) = (rgb("1f2933"), rgb("59626e"), rgb("d5dae0"), rgb("f3f6f9"))
#let (accent, tint) = (rgb("005a8f"), rgb("e9f2f8"))
#let session = (closed: rgb("7a1f2b"), open: rgb("1d6650")).at(cover.session, default: grey)
#let notice = box(
  fill: rgb("ffe9b8"), inset: (x: 5pt, y: 3pt),
  text(font: sans, size: 7.5pt, weight: "bold", fill: ink, cover.notice),
)
#let longest-word = 24

#let plain(node) = {
  if type(node) == str { node }
  else if type(node) == array { node.map(plain).sum(default: "") }
  else { plain(node.at("body", default: "")) }
}

// Text after a column of numbers, and a level under its covariate, stand a little further in.
#let indent(node, column, style) = {
  let after-numbers = column > 0 and node.align.slice(column - 1, column + 1) == ("right", "left")
  if after-numbers or (column == 0 and style == "indent") { 10pt } else { 0pt }
}

// Each column first gets room for its longest word, then for its numbers on one line, then for
// all its text, as far as the page allows. If even the words do not fit, the type shrinks.
#let fit(node, width, padding) = {
  let words = node.align.map(_ => 1pt)
  let (numbers, lines) = (words, words)
  let styles = node.head.map(_ => "head") + node.styles
  for (row, style) in (node.head + node.rows).zip(styles) {
    let weight = if style in ("head", "group") { "bold" } else { "regular" }
    for cell in row.filter(cell => cell.colspan == 1) {
      let (j, string) = (cell.column, plain(cell))
      let size(string) = measure(text(weight: weight, string)).width + padding + indent(node, j, style)
      let unbroken = string.split(" ").map(w => if w.clusters().len() > longest-word { "0" * 12 } else { w })
      let line = calc.min(size(string), width / 2)
      let kept = if style == "head" { 0pt } else if node.align.at(j) == "right" { line } else { calc.min(line, 130pt) }
      words.at(j) = calc.max(words.at(j), ..unbroken.map(size))
      numbers.at(j) = calc.max(numbers.at(j), words.at(j), kept)
      lines.at(j) = calc.max(lines.at(j), numbers.at(j), line)
    }
  }
  let (low, high) = if numbers.sum() <= width { (numbers, lines) } else { (words, numbers) }
  let spare = width - low.sum()
  let share = if high.sum() <= width { 1 } else if spare <= 0pt { 0 } else { spare / (high.sum() - low.sum()) }
  (
    columns: low.zip(high).map(((a, b)) => (a + (b - a) * share) / 1pt * 1fr),
    scale: calc.min(1, width / words.sum()),
  )
}

#let caption(word, node, draw) = if node.caption != "" {
  block(sticky: true, below: 6pt, text(font: sans, size: 8.5pt)[#strong[#word #node.number.] #draw(node.caption)])
}
#let footnote-of(node) = if node.note != "" {
  block(above: 6pt, text(font: sans, size: 7pt, fill: grey, node.note))
}

#let draw-table(node, draw) = block(above: 15pt, below: 15pt, width: 100%, breakable: node.rows.len() > 12 or plain(node.rows).len() > 1500, {
  caption("Table", node, draw)
  set text(font: sans, size: 8pt)
  layout(page => {
    let (columns, scale) = fit(node, page.width, 9pt)
    set text(size: 8pt * scale)
    let cells(row, style) = row.map(cell => table.cell(
      x: cell.column, colspan: cell.colspan, rowspan: cell.rowspan,
      breakable: cell.rowspan > 1 or plain(cell).len() > 500,
      fill: if style == "current" { tint },
      align: if style != "head" { top } else { bottom } + if style == "head" and cell.colspan > 1 { center }
        else if node.align.at(cell.column) == "right" { right } else { left },
      pad(
        left: indent(node, cell.column, style) * scale,
        text(weight: if style in ("head", "group") { "bold" } else { "regular" }, draw(cell.body)),
      ),
    ))
    table(
      columns: columns, inset: (x: 4pt * scale, y: 3.8pt), stroke: (x: none, y: 0.3pt + rule),
      table.header(
        table.hline(stroke: 0.9pt + ink),
        ..node.head.map(row => cells(row, "head")).flatten(),
        table.hline(stroke: 0.5pt + ink),
      ),
      ..node.rows.zip(node.styles).map(((row, style)) => cells(row, style)).flatten(),
      table.hline(stroke: 0.9pt + ink),
    )
  })
  footnote-of(node)
})

#let draw-figure(node, draw) = block(above: 15pt, below: 15pt, width: 100%, breakable: false, {
  caption("Figure", node, draw)
  if cover.notice != "" and not node.at("stamped", default: false) { block(below: 3pt, notice) }
  layout(page => {
    let picture = image.with(bytes(node.svg), format: "svg", alt: node.alt)
    let natural = measure(picture())
    let scale = calc.min(1, page.width / natural.width, 200mm / natural.height)
    align(center, picture(width: natural.width * scale))
  })
  footnote-of(node)
})

#let draw-callout(node, draw) = {
  let (bar, fill) = (
    plain: (grey, wash), crossed: (accent, tint), warning: (rgb("b86e00"), rgb("fff8e8")),
    efficacy: (rgb("00734f"), rgb("e6f4ee")), harm: (rgb("b3261e"), rgb("fdebe7")),
    futility: (rgb("7d3f68"), rgb("f4edf3")),
  ).at(node.tone)
  let small = node.tone == "warning"
  // The mark tells the three apart on a grey printer too.
  let mark = (efficacy: "▲ ", harm: "▼ ", futility: "■ ").at(node.tone, default: "")
  block(width: 100%, fill: fill, stroke: (left: 3pt + bar), inset: (x: 11pt, y: 9pt), {
    set text(size: if small { 9.5pt } else { 10.5pt })
    block(sticky: true, text(size: if small { 10pt } else { 13pt }, weight: "bold", text(font: sans, size: 0.8em, fill: bar, mark) + node.title))
    draw(node.body)
  })
}

#let wrappers = (
  strong: strong, em: emph, del: strike, sub: sub, sup: super,
  paragraph: body => parbreak() + body + parbreak(),
  equation: body => align(center, block(body)),
  quote: block.with(inset: (left: 10pt, y: 2pt), stroke: (left: 1pt + rule)),
)

#let draw(node) = {
  if type(node) == str { return if node == " " [ ] else [#node] }
  if type(node) == array { return node.map(draw).sum(default: []) }
  let kind = node.kind
  if kind in wrappers { wrappers.at(kind)(draw(node.body)) }
  else if kind == "table" { draw-table(node, draw) }
  else if kind == "figure" { draw-figure(node, draw) }
  else if kind == "callout" { draw-callout(node, draw) }
  else if kind == "heading" {
    heading(level: node.level - 1, numbering: if node.level == 2 { "1" }, draw(node.body))
  }
  else if kind == "list" { (if node.ordered { enum.with(start: node.at("start", default: 1)) } else { list })(..node.body.map(draw)) }
  else if kind == "facts" {
    set text(font: sans, size: 8pt)
    block(above: 12pt, below: 12pt, table(
      columns: (1fr, 3fr), inset: (left: 0pt, right: 6pt, y: 3.8pt), stroke: (x: none, y: 0.3pt + rule),
      ..node.rows.map(((label, value)) => (text(fill: grey, label), value)).flatten()
        .map(table.cell.with(breakable: false)),
    ))
  }
  else if kind == "formula" {
    box(baseline: -node.drop * 1em, image(bytes(node.svg), format: "svg", height: node.height * 1em, alt: node.alt))
  }
  else if kind == "link" { link(node.href, draw(node.body)) }
  else if kind == "code" { raw(node.body) }
  else if kind == "pre" { block(width: 100%, fill: wash, inset: 6pt, raw(node.body, block: true)) }
  else if kind == "br" { linebreak() }
  else if kind == "hr" { line(length: 100%, stroke: 0.5pt + rule) }
  else if kind == "contents" {
    // The summary has page one to itself. If it is very short or runs over, the contents follow it.
    // The mark is a block: a bare one would follow the break to page two, and so undo the break.
    [#block(height: 0pt, above: 0pt, below: 0pt) <summary-ends>]
    context {
      let end = query(<summary-ends>).first().location().position()
      if end.page == 1 and end.y > 130mm { pagebreak(weak: true) }
    }
    outline(depth: 1)
  }
}
