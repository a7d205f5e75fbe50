// Strings from the data are shown as they are: Typst reads no markup in them.
#let data = json(bytes(sys.inputs.document))
#let slugs = data.pages.map(page => page.slug)
#let fills = (good: rgb("#d5efe6"), even: rgb("#fbeecb"), bad: rgb("#f9dccb"))

#set document(title: "phibench report")
#set page(paper: "a4", margin: (x: 2cm, y: 1.8cm), numbering: "1")
#set text(10pt, lang: "en")
#set par(justify: true)
#set heading(numbering: "1.1")
#show figure: set block(above: 1.3em, below: 1.3em)
#show figure.where(kind: table): set block(breakable: true)
#show figure.where(kind: table): set figure.caption(position: top)
#show list: set text(9pt)
#show figure.caption: set text(9pt)
#show figure.caption: set block(sticky: true)

// A message sets the keys of a case file in backticks.
#show regex("`[^`]+`"): it => raw(it.text.slice(1, -1))

#let run(part) = {
  let body = text(fill: if part.mark == "faint" { luma(100) } else { black }, part.text)
  if part.link in slugs { link(label(part.link), body) } else { body }
}
#let aside(colour, body) = block(
  width: 100%, inset: (x: 8pt, y: 4pt), spacing: 3pt, stroke: (left: 2pt + colour), body,
)
#let tabulated(item) = {
  set text(if item.header.len() > 12 { 6.5pt } else if item.header.len() > 9 { 7.5pt } else { 8.5pt })
  set par(justify: false)
  table(
    columns: item.header.len(),
    stroke: none,
    inset: (x: if item.header.len() > 12 { 2.5pt } else { 4pt }, y: 2.6pt),
    align: item.numeric.map(is-number => if is-number { right } else { left }),
    table.hline(),
    table.header(..item.header.map(name => strong(name)), table.hline(stroke: 0.5pt)),
    ..item.rows.flatten().map(cell => table.cell(fill: fills.at(cell.mark, default: none), run(cell))),
    table.hline(),
  )
}
#let contents() = block(breakable: false, above: 1.5em, below: 1.5em, {
  heading(level: 2, numbering: none, outlined: false)[Contents]
  set text(8.5pt)
  set par(justify: false)
  show outline.entry: set block(above: 0.5em)
  // Typst does not balance columns, so each is an outline of its own.
  let middle = label(slugs.at(calc.quo(slugs.len(), 2)))
  let titles = heading.where(level: 1)
  grid(
    columns: (1fr, 1fr),
    gutter: 1.5em,
    outline(title: none, target: titles.before(middle)),
    outline(title: none, target: titles.after(middle, inclusive: false)),
  )
  if not data.is_full [The HTML report has more for each case: its meshes, its fields and all its results.]
})
// A tall overview floats to the next page, so that the contents can fill the first one.
#let pictured(item) = {
  let size = item.views.first()
  let picture = image("figures/" + item.name + ".svg", width: size.width * 0.85in)
  let floats = item.name == "index.race" and size.height > 7
  figure(picture, caption: item.caption, placement: if floats { bottom })
}
#let defined(item) = block(above: 1em, below: 1em, {
  set text(8.5pt)
  set par(justify: false, spacing: 0.55em)
  let group(own) = par(own.text) + own.terms.map(((term, meaning)) => par[#strong(term) #meaning]).join()
  let halves = item.groups.chunks(calc.max(calc.ceil(item.groups.len() / 2), 1))
  grid(columns: (1fr, 1fr), gutter: 1.2em, ..halves.map(half => half.map(group).join()))
})
#let laid-out(item) = {
  if item.type == "heading" { heading(level: 2, item.text) }
  else if item.type == "contents" { contents() }
  else if item.type == "list" { list(..item.entries.map(parts => parts.map(run).join())) }
  else if item.type == "definitions" { defined(item) }
  else if item.type == "code" { raw(item.text, block: true) }
  else if item.type == "equation" { math.equation(block: true, eval(item.source, mode: "math")) }
  else if item.type == "figure" { pictured(item) }
  else if item.type == "table" { figure(tabulated(item), caption: item.caption) }
  else if item.type == "lead" { aside(rgb("#0072b2"), item.runs.map(run).join()) }
  else if item.type == "caution" { aside(rgb("#e69f00"), item.runs.map(run).join()) }
  else { block(above: 1.1em, item.runs.map(run).join()) }
}

#text(13pt)[*phibench* #h(0.6em) φ-FEM against fitted finite elements]

#for (number, page) in data.pages.enumerate() {
  if number > 0 { pagebreak(weak: true) }
  [#heading(level: 1, page.title)#label(page.slug)]
  page.blocks.map(laid-out).join()
}

= Machine, versions and command
#list(..data.pages.map(page => page.machines).flatten().dedup())

#data.versions.pairs().map(pair => pair.join(" ")).join(", ").

#raw(data.command, block: true)
