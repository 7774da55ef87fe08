// Draws the tree of asp_kit.presentation.report.nodes.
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

// Shares the page's width as a browser would: each column gets room for its longest word, and
// the rest goes where lines would wrap. If even the words do not fit, the type shrinks.
#let fit(node, width, padding) = {
  let least = node.align.map(_ => 1pt)
  let most = least
  for (i, row) in (node.head + node.rows).enumerate() {
    let style = node.styles.at(i - node.head.len(), default: "")
    let heads = i < node.head.len()
    let weight = if heads or style == "group" { "bold" } else { "regular" }
    let size(string) = measure(text(weight: weight, string)).width + padding + 1pt
    for cell in row.filter(cell => cell.colspan == 1) {
      let (j, string) = (cell.column, plain(cell))
      let indent = if j == 0 and style == "indent" { 10pt } else { 0pt }
      let words = string.split(" ").map(w => size(if w.clusters().len() > longest-word { "0" * 12 } else { w }))
      least.at(j) = calc.max(least.at(j), calc.max(..words) + indent)
      let line = if heads { size(string) / 2 + padding } else { size(string) + indent }
      most.at(j) = calc.max(most.at(j), least.at(j), calc.min(line, width / 2))
    }
  }
  // Numbers stay on one line when there is room for that.
  let kept = least.zip(most, node.align).map(((a, b, side)) => if side == "right" { b } else { calc.min(b, calc.max(a, 90pt)) })
  if kept.sum() <= width { least = kept }
  let (low, high) = (least.sum(), most.sum())
  let share = if high <= width { 1 } else if low >= width { 0 } else { (width - low) / (high - low) }
  (
    columns: least.zip(most).map(((a, b)) => (a + (b - a) * share) / 1pt * 1fr),
    scale: calc.min(1, width / low),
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
    let (columns, scale) = fit(node, page.width, 8pt)
    set text(size: 8pt * scale)
    let cells(row, style) = row.map(cell => table.cell(
      x: cell.column, colspan: cell.colspan, rowspan: cell.rowspan,
      breakable: cell.rowspan > 1 or plain(cell).len() > 500,
      fill: if style == "current" { tint },
      align: if style != "head" { top } else { bottom } + if style == "head" and cell.colspan > 1 { center }
        else if node.align.at(cell.column) == "right" { right } else { left },
      pad(
        left: if style == "indent" and cell.column == 0 { 10pt * scale } else { 0pt },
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
  ).at(node.tone)
  let small = node.tone == "warning"
  block(width: 100%, fill: fill, stroke: (left: 3pt + bar), inset: (x: 11pt, y: 9pt), {
    set text(size: 10pt) if small
    block(sticky: true, text(size: if small { 10pt } else { 13pt }, weight: "bold", node.title))
    draw(node.body)
  })
}

#let wrappers = (
  strong: strong, em: emph, del: strike, sub: sub, sup: super, box: block,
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
  else if kind == "list" { (if node.ordered { enum } else { list })(..node.body.map(draw)) }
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
    // The summary has page one to itself. If it has run over, the contents simply follow it.
    [#metadata(none) <summary-ends>]
    context if query(<summary-ends>).first().location().page() == 1 { pagebreak(weak: true) }
    outline(depth: 1)
  }
}
