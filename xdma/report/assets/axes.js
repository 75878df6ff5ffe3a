// What the overview and the charts share: colours, axes, ticks and error bars.

const [BLUE, ORANGE] = content.colours.series;
const INK = "#1a1a1a";
const FONT = { family: "system-ui, sans-serif", size: 12, color: INK };

/** Plotly reads some HTML in its labels, and names from the data must stay text. */
function plain(text) {
  return text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

/** `text` in lines of which a title's letters fill at most `width` pixels. */
function wrapped(text, width) {
  const letters = Math.max(10, Math.floor(width / 7));
  return text.replace(new RegExp(`(.{1,${letters}})(?: |$)`, "g"), "$1\n").trimEnd();
}

function axisOf(title, more) {
  const frame = { showline: true, linecolor: "#666", ticks: "outside", zeroline: false, fixedrange: true, exponentformat: "e" };
  return { title: { text: plain(title).replaceAll("\n", "<br>"), standoff: 6, font: { size: 13 } }, ...frame, ...more };
}

function extremes(values) {
  const finite = values.filter(Number.isFinite);
  return [finite.reduce((a, b) => Math.min(a, b), Infinity), finite.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** The range of `values`, with a `share` of it to spare at either end. */
function padded(values, share) {
  const [low, high] = extremes(values);
  if (low > high) return [0, 1];
  const margin = share * (high - low || Math.abs(low) || 1);
  return [low - margin, high + margin];
}

/** A range as plotly takes it. */
function endsOf({ reversed }, range) {
  return reversed ? range.toReversed() : range;
}

function zipPoints(x, y) {
  return x.map((one, i) => ({ x: one, y: y[i] }));
}

/** A date counts in milliseconds, whatever the reader's time zone. */
function asNumber(value) {
  if (typeof value !== "string") return value ?? NaN;
  const [day, time = "00:00"] = value.split(/[T ]/);
  return Date.parse(`${day}T${time.includes(":") ? time : `${time}:00`}Z`);
}

/** The multiples of `step` from `low` to `high`. */
function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return counting(Math.floor(high / step) - first + 1).map((i) => Number(((first + i) * step).toPrecision(12)));
}

/** The least of 1, 2, 5, 10, 20 and so on that is at least `size`. */
function roundStep(size) {
  const decade = 10 ** Math.floor(Math.log10(size));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= size);
}

/** Round numbers for a logarithmic axis. Plotly's own crowd together below each power of ten.
 * A `reference` takes the place of those beside it. */
function logTicks(low, high, reference) {
  if (!(low < high)) return {};
  const span = Math.log10(high / low);
  const powers = multiples(Math.ceil(span / 6), Math.log10(low) - 1, Math.log10(high) + 1);
  const factors = span > 3 ? [1] : span > 2 ? [1, 3] : [1, 2, 5];
  const round = span < 0.8
    ? multiples(roundStep((high - low) / 6), low, high)
    : powers.flatMap((power) => factors.map((factor) => Number(`${factor}e${power}`)));
  const tickvals = reference ? [...round.filter((tick) => Math.abs(Math.log10(tick / reference)) > span / 10), reference] : round;
  const text = (value) => (value < 1e-4 || value >= 1e6 ? value.toExponential() : String(value));
  return { tickvals, ticktext: tickvals.map(text) };
}

/** An open end reaches as far as the longest closed one, or 1. */
function errorBars(values, low, high) {
  const lengths = (ends, sign) => ends.map((end, i) => sign * (end - values[i]));
  const [up, down] = [lengths(high, 1), lengths(low, -1)];
  const longest = extremes([0, ...up, ...down])[1] || 1;
  const closed = (length) => (length === Infinity ? longest : length);
  return { array: up.map(closed), arrayminus: down.map(closed), width: 0, thickness: 1.5 };
}

/** A list with the line across the plot at `value` of `axis`, or an empty one. */
function referenceLine(axis, value, line = { color: "#595959", width: 1, dash: "dot" }) {
  if (value === null || value === undefined || Number.isNaN(value)) return [];
  const other = axis === "x" ? "y" : "x";
  const ends = { [`${axis}0`]: value, [`${axis}1`]: value, [`${other}0`]: 0, [`${other}1`]: 1 };
  return [{ type: "line", [`${other}ref`]: "paper", ...ends, line }];
}
