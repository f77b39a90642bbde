// Numbers as text, in the report's style, and elements of the page. Users' names only ever become text nodes.

const UNKNOWN = "–";
const known = Number.isFinite;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const titled = (name, unit) => (unit ? `${name} (${unit})` : name);

/** A number with the decimals that give one of `size` three significant digits. */
function number(value, size = Math.abs(value)) {
  if (!known(value)) return UNKNOWN;
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(2);
  const [whole, decimals] = value.toFixed(size ? Math.max(2 - Math.floor(Math.log10(size)), 0) : 0).split(".");
  const text = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (decimals ? `.${decimals}` : "");
  return text.replace(/^-(?=[0.]*$)/, "");
}

const percent = (value) => (known(value) ? `${number(100 * value, 10)}%` : UNKNOWN);
const asText = (metric, value, size) => (metric.isShare ? percent(value) : number(value, size));
const signed = (text) => (/^\d/.test(text) ? `+${text}` : text);

/** The value and the error of an estimate, each marked if it is approximate. An error above 0 never reads as 0. */
function written(metric, estimate) {
  const size = Math.max(Math.abs(estimate.value), estimate.error || 0);
  const value = (estimate.isRough && known(estimate.value) ? "≈ " : "") + asText(metric, estimate.value, size);
  if (!known(estimate.value) || !known(estimate.error)) return { value, error: "" };
  let error = asText(metric, estimate.error, size);
  if (!/[1-9]/.test(error) && estimate.error > 1e-6 * Math.max(size, 1e-6)) {
    const scaled = estimate.error * (metric.isShare ? 100 : 1);
    error = scaled.toFixed(-Math.floor(Math.log10(scaled))) + (metric.isShare ? "%" : "");
  }
  return { value, error: `± ${estimate.hasRoughError ? "≈" : ""}${error}` };
}

function listed(names) {
  return names.length > 1 ? `${names.slice(0, -1).join(", ")} and ${names.at(-1)}` : names.join("");
}

/** The lines of a text, each of at most so many characters. */
function wrapped(text, width) {
  if (text.length <= width) return [text];
  const lines = text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{${width}}`, "gsu"));
  return (lines ?? [""]).map((line) => line.trim());
}

/** A new element. Its children may be elements, text, or nothing. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter(Boolean));
  return made;
}

const byId = (id) => document.getElementById(id);

function symbolOf({ symbol: character, colour }) {
  const symbol = element("b", { ariaHidden: "true" }, `${character}\u00a0`);
  symbol.style.color = colour;
  return symbol;
}

/** A table from its `columns` and `rows`, whose entries have `text`, and perhaps `small`, `tone`, `hover`, `procedure`. */
function tableOf({ columns, rows, wordColumns }) {
  const cell = (tag, entry, position) =>
    element(
      tag,
      { className: `${entry.tone ?? ""} ${position < wordColumns ? "words" : ""}`, title: entry.hover ?? "" },
      entry.procedure && symbolOf(entry.procedure),
      entry.text,
      entry.small && element("small", {}, entry.small),
    );
  const line = (tag, entries) =>
    element(
      "tr",
      {},
      entries.map((entry, position) => cell(tag, entry, position)),
    );
  const head = element("thead", {}, line("th", columns));
  return element(
    "table",
    {},
    head,
    element(
      "tbody",
      {},
      rows.map((entries) => line("td", entries)),
    ),
  );
}
