// The result's arrays, and the place in them that the reader has chosen.

const content = JSON.parse(document.getElementById("content").textContent);
const variables = new Map(content.variables.map((variable) => [variable.name, variable]));
const arrays = content.arrays.map(decode);

/** The chosen position along each dimension. */
const place = new Map(Object.keys(content.dims).map((dim) => [dim, 0]));

function decode({ dims, shape, texts, base64, width }) {
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  if (texts) return { dims, shape, strides, values: texts };
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const values = width === 4 ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
  return { dims, shape, strides, values };
}

function sizeOf(dim) {
  return content.dims[dim].labels.length;
}

/** An array's value at the chosen place. */
function valueAt(key) {
  return valuesAlong(key, [])[0];
}

/** An array's values along `dims`, the last running fastest, at the chosen place elsewhere. */
function valuesAlong(key, dims) {
  const array = arrays[key];
  let offsets = [0];
  array.dims.forEach((dim, axis) => {
    if (!dims.includes(dim)) offsets[0] += place.get(dim) * array.strides[axis];
  });
  for (const dim of dims) {
    const axis = array.dims.indexOf(dim);
    const [size, stride] = axis < 0 ? [sizeOf(dim), 0] : [array.shape[axis], array.strides[axis]];
    offsets = offsets.flatMap((offset) => Array.from({ length: size }, (_, i) => offset + i * stride));
  }
  return offsets.map((offset) => array.values[offset]);
}

/** The position among `valuesAlong(key, dims)` of the chosen place. */
function flatPlace(dims) {
  return dims.reduce((flat, dim) => flat * sizeOf(dim) + place.get(dim), 0);
}

function setFlatPlace(dims, flat) {
  for (const dim of [...dims].reverse()) {
    place.set(dim, flat % sizeOf(dim));
    flat = Math.floor(flat / sizeOf(dim));
  }
}

function numberText(value) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "none";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  if (Number.isInteger(value) && Math.abs(value) < 1e12) return String(value);
  const digits = Number(value.toPrecision(4));
  return Math.abs(digits) < 1e-3 ? digits.toExponential() : String(digits);
}

/** Plotly reads some HTML in its labels, and names from the data must stay text. */
function plain(text) {
  return text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1a1a1a" };

function axisOf(title, more) {
  const frame = { showline: true, linecolor: "#666", ticks: "outside", zeroline: false };
  return { title: { text: plain(title), standoff: 6 }, automargin: true, ...frame, ...more };
}

/** An open end reaches as far as the longest closed one, or 1. */
function errorBars(values, low, high) {
  const lengths = (ends, sign) => ends.map((end, i) => sign * (end - values[i]));
  const [up, down] = [lengths(high, 1), lengths(low, -1)];
  const longest = [...up, ...down].filter(Number.isFinite).reduce((a, b) => Math.max(a, b), 0) || 1;
  const closed = (length) => (length === Infinity ? longest : length);
  return { array: up.map(closed), arrayminus: down.map(closed), width: 0, thickness: 1.5, color: BLUE };
}

function referenceLine(axis, value) {
  if (value === null || value === undefined) return [];
  const other = axis === "x" ? "y" : "x";
  const ends = { [`${axis}0`]: value, [`${axis}1`]: value, [`${other}0`]: 0, [`${other}1`]: 1 };
  const line = { color: "#595959", width: 1, dash: "dot" };
  return [{ type: "line", [`${other}ref`]: "paper", ...ends, line }];
}
