// The marks that several charts share, in the terms of plotly.js.

const INK = "#222222";
const Z_95 = 1.959964;
const MARKERS = {
  "●": "circle",
  "■": "square",
  "▲": "triangle-up",
  "◆": "diamond",
  "▼": "triangle-down",
  "◀": "triangle-left",
  "▶": "triangle-right",
};
const LONGEST_LINE = 44; // characters
const CHARACTER = 7; // pixels, like the sizes below
const LINE = 19;
const PLOT_HEIGHT = 400;

/** A text for a chart, in which plotly.js would otherwise read tags. It is wrapped to so many characters. */
function plainText(text, width = LONGEST_LINE) {
  const escaped = (line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return wrapped(text, width).map(escaped).join("<br>");
}

const hoverText = (...lines) =>
  lines
    .filter(Boolean)
    .map((line) => plainText(line))
    .join("<br>");
const faded = (colour, opacity) =>
  `rgba(${[1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16))},${opacity})`;

const decoration = (trace) => ({ mode: "lines", showlegend: false, hoverinfo: "skip", ...trace });

/** A procedure's point, or among many procedures its number in a ring. */
function pointOf(procedure, x, y, hover) {
  const { key, number, colour, symbol } = procedure;
  const marker = number
    ? { color: "white", size: 21, line: { color: colour, width: 2.5 } }
    : { color: colour, size: 15, line: { color: "white", width: 1 }, symbol: MARKERS[symbol] };
  const text = { mode: "markers+text", text: [number], textfont: { size: 11 } };
  return { name: key, x: [x], y: [y], marker, ...text, hovertext: [hover], hoverinfo: "text", cliponaxis: false };
}

const pointsOf = (points, hover) => points.map((each) => pointOf(each.procedure, each.x, each.y, hover(each)));

/** Pale bars for the spread of outcomes. Each cross has a `procedure`, a centre, and its ends `across` and `up`. */
function spreadBars(crosses) {
  return [...new Set(crosses.map(({ procedure }) => procedure.colour))].map((colour) => {
    const ofColour = crosses.filter(({ procedure }) => procedure.colour === colour);
    return decoration({
      x: ofColour.flatMap(({ x, across }) => [...across, null, x, x, null]),
      y: ofColour.flatMap(({ y, up }) => [y, y, null, ...up, null]),
      line: { color: faded(colour, 0.27), width: 8 },
    });
  });
}

/** Black whiskers, for Monte Carlo error. */
const whiskers = (reaches) => ({ type: "data", array: reaches, color: INK, thickness: 1, width: 3 });

/** A dashed line across the chart, at a value on the axis `x` or `y`. */
function guide(axis, value) {
  const other = axis === "x" ? "y" : "x";
  const ends = {
    [`${axis}0`]: value,
    [`${axis}1`]: value,
    [`${other}0`]: 0,
    [`${other}1`]: 1,
    [`${other}ref`]: "paper",
  };
  return { type: "line", ...ends, line: { color: "#666666", width: 1, dash: "dash" } };
}

function area([x0, x1], [y0, y1], colour, more = {}) {
  return { type: "rect", x0, x1, y0, y1, fillcolor: colour, line: { width: 0 }, layer: "below", ...more };
}

/** The ends of an axis that holds some values, with a little room. */
function rangeOf(values) {
  const [low, high] = [Math.min(...values.filter(known)), Math.max(...values.filter(known))];
  if (!known(low)) return [0, 1];
  const room = high - low > 1e-5 * Math.abs(high) ? 0.07 * (high - low) : 0.05 * Math.abs(high) || 0.01;
  return [low - room, high + room];
}

function axisOf(title, more = {}) {
  return { title, automargin: true, fixedrange: true, zeroline: false, showline: true, gridcolor: "#e8e8e8", ...more };
}

function yearAxis(years) {
  const ends = [years[0] - 0.5, years.at(-1) + 0.5];
  return axisOf("Year", { tickformat: "d", showgrid: false, range: ends, ...(years.length < 8 && { dtick: 1 }) });
}

/** A chart as plotly.js takes it. One that is to be saved has a `title` and a legend; the page has its own of each. */
function figureOf({ traces, key, xaxis, yaxis, height = PLOT_HEIGHT, ...layout }, width, title = "") {
  const room = Math.floor((width - 90) / CHARACTER);
  const linesOf = (text, most) => wrapped(text, most).length;
  const margin = { t: 15 + (title ? LINE * (linesOf(title, room) + 1) : 0), r: 20, b: 50, l: 50 };
  const legendHeight = title && key ? sum(key.map(({ text }) => 6 + LINE * linesOf(text, LONGEST_LINE))) : 0;
  return {
    data: traces.map((trace) => ({ ...trace, name: plainText(trace.name ?? "") })),
    layout: {
      width,
      height: Math.max(height, legendHeight) + margin.t + margin.b,
      margin,
      title: { text: plainText(title, room), font: { size: 13 }, x: 0.02, y: 1, yanchor: "top", pad: { t: 24 } },
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      xaxis: { ...xaxis, title: { text: plainText(xaxis.title, room), standoff: 8 } },
      yaxis: { ...yaxis, title: { text: plainText(yaxis.title, 55), standoff: 8 } },
      showlegend: legendHeight > 0,
      legend: { traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", font: { color: INK }, align: "left" },
      dragmode: false,
      ...layout,
    },
    config: { displayModeBar: false, typesetMath: false },
  };
}
