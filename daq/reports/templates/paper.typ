// Lays out a Paper. Its text comes as strings, which Typst never reads as markup.
#let paper = json(bytes(sys.inputs.paper))
#let ink = rgb("#14304f")
#let rule = 0.4pt + rgb("#b6c0cc")
#let muted = rgb("#475569")
#let alarm = rgb("#9f1d1d")

#set document(title: paper.title + " " + paper.reference, author: paper.letterhead.at(0, default: ()))
#set text(
  font: ("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans Mono"),
  size: 10.5pt, lang: paper.language, number-width: "tabular", ligatures: false,
)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 23mm, bottom: 21mm),
  header: if paper.stamp != "" {
    block(width: 100%, inset: 4pt, stroke: 1pt + alarm, align(center, text(9.5pt, alarm, strong(paper.stamp))))
  },
  footer: context block(width: 100%, stroke: (top: rule), inset: (top: 5pt), text(8.5pt, muted, grid(
    columns: (1fr, auto), column-gutter: 1em,
    (paper.letterhead.at(0, default: ""), paper.title, paper.reference).filter(part => part != "").join(" · "),
    [#paper.page#counter(page).display()#paper.of#counter(page).final().first()],
  ))),
)
#show heading.where(level: 1): it => block(above: 1.35em, below: 0.7em, sticky: true, text(12.5pt, ink, it.body))
#show heading.where(level: 2): it => block(above: 1.2em, below: 0.6em, sticky: true, text(10.5pt, ink, it.body))

#let boxed(colour, fill, body) = block(width: 100%, inset: 7pt, fill: fill, stroke: (left: 2.5pt + colour), strong(body))

#let draw = (
  heading: b => heading(level: b.level, b.text),
  paragraph: b => if b.style == "small" { par(text(9pt, muted, b.text)) }
    else if b.style == "lead" { block(sticky: true, text(9pt, muted, b.text)) }
    else if b.style == "headline" { boxed(ink, rgb("#edf2f8"), text(15pt, ink, b.text)) }
    else if b.style == "verdict" { boxed(ink, rgb("#edf2f8"), b.text) }
    else if b.style == "warning" { boxed(alarm, rgb("#fdeeee"), b.text) }
    else { par(b.text) },
  answers: b => block(width: 100%, fill: ink, inset: (x: 11pt, y: 10pt), radius: 2pt, below: 0.6em, {
    let many = b.answers.len() > 2
    grid(
      columns: (auto,) * b.answers.len(), column-gutter: 1fr, row-gutter: 0.7em,
      ..b.answers.map(((label, ..)) => grid.cell(align: bottom, text(10pt, rgb("#d3e0f0"), label))),
      ..b.answers.map(((_, value, rest)) => text(white, {
        text(if value.len() > 24 { 13pt } else if many { 18pt } else { 24pt }, strong(value))
        text(if many { 10.5pt } else { 13pt }, " " + rest.replace(" ", "\u{a0}"))
      })),
    )
  }),
  items: b => list(..b.items),
  facts: b => {
    set text(if b.columns == 1 { 10pt } else { 9pt })
    table(
      columns: if b.columns == 1 { (46mm, 1fr) } else { (2fr, 1fr) * b.columns },
      stroke: (_, _) => (bottom: rule), inset: (left: 0pt, right: 8pt, y: 3.2pt),
      ..b.pairs.map(((label, value)) => (text(muted, label), value)).flatten(),
    )
  },
  table: b => block(breakable: b.rows.len() > 9, above: if b.caption == "" { 0.9em } else { 1.4em }, {
    let count = b.header.len()
    set text(if count > 8 { 8pt } else if count > 6 { 9pt } else { 9.5pt })
    if b.caption != "" { block(sticky: true, below: 0.6em, text(10pt, strong(b.caption))) }
    let cell(y, body) = if y in b.flagged { strong(body) } else { body }
    layout(size => {
      // What each column would take on one line, and what it needs for its longest word.
      // A figure and its unit count as one word.
      let widths(parts) = range(count).map(x => 10.2pt + calc.max(
        ..parts(b.header.at(x)).map(part => measure(strong(part)).width),
        ..b.rows.enumerate().map(((y, row)) => {
          let own = if x in b.right and row.at(x).clusters().len() < 13 { (row.at(x),) } else { parts(row.at(x)) }
          own.map(part => measure(cell(y, part)).width)
        }).flatten(),
      ))
      let (most, least) = (widths(all => (all,)), widths(all => all.split(" ")))
      let shrunk = calc.min(size.width / least.sum(), 1)
      // A list of times and texts gives all its room to the texts.
      let columns = if count == 2 and b.right == (0,) { (calc.max(most.first(), 22mm), 1fr) }
        else if most.sum() <= size.width { most.map(width => width + (size.width - most.sum()) / count) }
        else if shrunk < 1 { least.map(width => width * shrunk) }
        else { least.zip(most).map(((low, high)) => low + (high - low) * ((size.width - least.sum()) / (most.sum() - least.sum()))) }
      text(shrunk * 1em, table(
        columns: columns,
        align: (x, y) => (if x in b.right { right } else { left }) + (if y == 0 { bottom } else { top }),
        stroke: (_, y) => (bottom: if y == 0 { 0.8pt + ink } else { rule }),
        fill: (_, y) => if y == 0 { rgb("#edf2f8") } else if y - 1 in b.flagged { rgb("#fdeeee") },
        inset: (x: shrunk * 5pt, y: 3.5pt),
        table.header(..b.header.map(strong)),
        ..b.rows.enumerate().map(((y, row)) => row.map(cell.with(y))).flatten(),
      ))
    })
  }),
  figures: b => grid(
    columns: (1fr,) * calc.min(b.figures.len(), 2), column-gutter: 3mm, row-gutter: 4mm,
    ..b.figures.map(f => block(breakable: false, {
      block(below: 0.4em, text(9.5pt, strong(f.caption)))
      image(bytes(f.svg), format: "svg", width: 100%, alt: f.caption)
    })),
  ),
  photographs: b => grid(
    columns: (1fr, 1fr), column-gutter: 4mm, row-gutter: 4mm,
    ..b.pairs.map(((caption, svg)) => block(breakable: false, {
      image(bytes(svg), format: "svg", width: 100%, alt: caption)
      block(above: 0.5em, text(9.5pt, caption))
    })),
  ),
  signatures: b => block(breakable: false, above: 1.4em, below: 12mm, {
    par(text(9pt, muted, b.statement))
    v(12mm)
    grid(
      columns: (1fr,) * calc.max(b.pairs.len(), 2), column-gutter: 14mm,
      ..b.pairs.map(((role, name)) => block(width: 100%, stroke: (top: 0.6pt), inset: (top: 5pt))[
        #text(9pt, muted, role) \ #name
      ]),
    )
  }),
)

#block(width: 100%, stroke: (bottom: 1.2pt + ink), inset: (bottom: 8pt), grid(
  columns: (1fr, auto), column-gutter: 6mm, align: (left, right),
  grid(
    columns: (auto, 1fr), column-gutter: if paper.logo != "" { 4mm } else { 0mm },
    // A logo of any shape fits into 34 by 14 mm.
    if paper.logo != "" { context {
      let logo(..size) = image(bytes(paper.logo), format: "svg", alt: paper.letterhead.first(), ..size)
      if measure(logo(height: 14mm)).width > 34mm { logo(width: 34mm) } else { logo(height: 14mm) }
    } } else [],
    for (number, line) in paper.letterhead.enumerate() {
      if number == 0 { text(12pt, ink, strong(line)) } else { text(9.5pt, muted, line) }
      linebreak()
    },
  ),
  context {
    let title = [#text(16pt, ink, strong(paper.title)) \ #text(9.5pt, paper.reference)]
    block(width: calc.min(measure(title).width + 1pt, 75mm), title)
  },
))
#if paper.subtitle != "" { block(above: 1.1em, text(14pt, paper.subtitle)) }
#for (b, next) in paper.blocks.zip(paper.blocks.slice(1) + ((:),)) {
  // A note under a table stays on the table's page.
  set block(sticky: true) if b.kind in ("table", "facts") and next.at("style", default: "") == "small"
  draw.at(b.kind)(b)
}
