// A view as a file.

const SVG = "http://www.w3.org/2000/svg";
const SAVED_WIDTH = 1000; // pixels
const SIGNIFICANT_DIGITS = 7; // as many as the page holds
const FORMULA = /(?<=^|[;\t\r\n])(?=[ "]*[=+\-@\t\r'])/g; // where `write_csv` puts an apostrophe, too

function save(extension, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", {
    href,
    download: `${VIEWS[state.view].label.toLowerCase().replaceAll(" ", "-")}.${extension}`,
  }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function csvEntry(value) {
  if (typeof value === "number") return known(value) ? String(Number(value.toPrecision(SIGNIFICANT_DIGITS))) : "";
  if (typeof value === "boolean") return value ? "True" : "False";
  const text = value.replace(FORMULA, "'");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function saveCsv(view) {
  const rows = view.numbers();
  const lines = [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map(
    (row) => `${row.map(csvEntry).join(",")}\n`,
  );
  save("csv", "text/csv", `\ufeff${lines.join("")}`); // the mark tells a spreadsheet that this is UTF-8
}

async function saveSvg(view) {
  if (!view.chart) return save("svg", "image/svg+xml", tableAsSvg(view));
  const figure = figureOf(view.chart, SAVED_WIDTH, `${view.heading}. ${view.reading}`);
  const { width, height } = figure.layout;
  return save(
    "svg",
    "image/svg+xml",
    await Plotly.toImage(figure, { format: "svg", width, height, imageDataOnly: true }),
  );
}

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function svgLines(lines, x, top, attributes = {}) {
  return lines.map((line, index) => svgElement("text", { x, y: top + LINE * (index + 0.9), ...attributes }, line));
}

/** The table as a picture, in the colours that it has on the page. */
function tableAsSvg({ heading, reading, table }) {
  const widths = table.columns.map((_, column) => (column ? 140 : 300));
  const width = Math.max(sum(widths), SAVED_WIDTH);
  const caption = wrapped(`${heading}. ${reading}`, Math.floor(width / CHARACTER) - 2);
  const marks = svgLines(caption, 6, 0);
  let top = LINE * (caption.length + 0.5);
  [table.columns, ...table.rows].forEach((entries, row) => {
    const lines = entries.map(({ text, small }, column) =>
      [text, small].filter(Boolean).flatMap((each) => wrapped(each, Math.floor(widths[column] / CHARACTER) - 2)),
    );
    const height = LINE * Math.max(...lines.map((each) => each.length)) + 8;
    entries.forEach((_, column) => {
      const x = sum(widths.slice(0, column));
      const fill = getComputedStyle(byId("table").firstChild.rows[row].cells[column]).backgroundColor;
      marks.push(svgElement("rect", { x, y: top, width: widths[column], height, fill, stroke: "#ddd" }));
      marks.push(...svgLines(lines[column], x + 6, top, row ? {} : { "font-weight": "bold" }));
    });
    top += height;
  });
  const paper = svgElement("rect", { width, height: top, fill: "white" });
  const picture = svgElement(
    "svg",
    { width, height: top, "font-family": "sans-serif", "font-size": 12 },
    paper,
    ...marks,
  );
  return new XMLSerializer().serializeToString(picture);
}
