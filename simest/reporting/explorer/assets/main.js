// Drawing the page from the state.

const MOST_ROWS = 600; // of a chart's numbers

const NARROWEST = 280; // pixels

let view;

function update() {
  const mix = chosenMix();
  view = currentView(mix);
  byId("verdict").textContent = mix.members.length ? conclusion(mix) : "No operating model is chosen.";
  byId("heading").textContent = view.heading;
  byId("reading").textContent = view.reading;
  byId("table").hidden = !view.table;
  byId("table").replaceChildren(view.table ? tableOf(view.table) : "");
  byId("save-svg").disabled = byId("save-csv").disabled = !view.numbers;
  byId("key").replaceChildren(...(view.chart?.key ?? []).map((each) => element("span", {}, symbolOf(each), each.text)));
  showShares(mix);
  showChart();
  showNumbers();
  byId("link").href = linkToState();
  history.replaceState(null, "", byId("link").href);
}

function showChart() {
  const chart = byId("chart");
  chart.hidden = !view.chart;
  if (view.chart) Plotly.react(chart, figureOf(view.chart, Math.max(chart.clientWidth, NARROWEST)));
}

/** A chart's numbers as a table, for a reader who has no mouse to hover with. */
function showNumbers() {
  const details = byId("numbers");
  details.hidden = !view.chart;
  if (!view.chart || !details.open) return panel("numbers").replaceChildren();
  const rows = view.numbers();
  const entry = ([key, value]) => ({
    text: typeof value === "number" && key !== "year" ? number(value) : String(value),
  });
  const table = tableOf({
    columns: Object.keys(rows[0] ?? {}).map((text) => ({ text })),
    rows: rows.slice(0, MOST_ROWS).map((row) => Object.entries(row).map(entry)),
    wordColumns: 2,
  });
  const rest =
    rows.length > MOST_ROWS ? `Only the first ${MOST_ROWS} of ${rows.length} rows are shown. The CSV has all.` : "";
  return panel("numbers").replaceChildren(table, rest);
}

function start() {
  const isWhole = restoreState();
  byId("trouble").hidden = isWhole;
  byId("trouble").textContent = "Part of this link does not fit this study, and has been left out.";
  buildControls();
  update();
}

byId("explorer").hidden = false;
byId("objectives").open = matchMedia("(min-width: 52.01rem)").matches;
byId("numbers").ontoggle = showNumbers;
byId("save-svg").onclick = () => saveSvg(view);
byId("save-csv").onclick = () => saveCsv(view);
byId("reset").onclick = () => {
  history.replaceState(null, "", "#");
  start();
};
addEventListener("hashchange", start);
addEventListener("resize", showChart);
start();
