// All series at once: a map, a table of colours, or a list of points with their intervals.

const overview = content.overview;
const overviewBox = document.getElementById("overview");
const NO_VALUE = "#d1d1d1";
const MOST_NAMES = 60;

function namesOf(dim) {
  return content.dims[dim].labels.map(plain);
}

function counting(size) {
  return Array.from({ length: size }, (_, i) => i);
}

/** Places are counted and then named, so that two series of one name stay apart. */
function namedAxis(dim, more) {
  const stride = Math.ceil(sizeOf(dim) / MOST_NAMES);
  const tickvals = counting(sizeOf(dim)).filter((i) => i % stride === 0);
  const names = content.dims[dim].labels;
  const short = (name) => plain(name.length > 28 ? `${name.slice(0, 27)}…` : name);
  return axisOf(dim, { tickvals, ticktext: tickvals.map((i) => short(names[i])), ...more });
}

function colouring(variable) {
  const last = variable.colours.length - 1;
  const title = { text: plain(variable.label), side: "bottom" };
  return {
    colorscale: variable.colours.map((colour, i) => [i / last, colour]),
    colorbar: { title, orientation: "h", thickness: 12, len: 0.7, y: 0, yanchor: "bottom", yref: "container" },
  };
}

function heatmap(variable, x, y) {
  const values = valuesAlong(variable.array, overview.dims);
  const z = y.map((_, row) => values.slice(row * x.length, (row + 1) * x.length));
  const [zmin, zmax] = variable.range;
  return { type: "heatmap", x, y, z, zmin, zmax, hovertemplate: "%{z:.4~g}<extra></extra>", ...colouring(variable) };
}

function stations(variable) {
  const [x, y, color] = [overview.x, overview.y, variable.array].map((key) => valuesAlong(key, overview.dims));
  const [cmin, cmax] = variable.range;
  const size = Math.max(3, Math.min(12, 180 / Math.sqrt(x.length)));
  const line = { width: size > 5 ? 0.5 : 0, color: "#333" };
  const text = color.map((value, i) => `${overview.dims.length === 1 ? plain(content.dims[overview.dims[0]].labels[i]) : ""} ${numberText(value)}`);
  const shown = x.map((east, i) => (Number.isNaN(color[i]) ? NaN : east));
  const marker = { color, cmin, cmax, size, line, showscale: true, ...colouring(variable) };
  return [
    { x: x.map((east, i) => (Number.isNaN(color[i]) ? east : NaN)), y, text, mode: "markers", hoverinfo: "text", marker: { color: NO_VALUE, size: 0.7 * size } },
    { x: shown, y, text, mode: "markers", hoverinfo: "text", marker },
  ];
}

function list(variable) {
  const along = (name) => variables.has(name) && valuesAlong(variables.get(name).array, overview.dims);
  const [x, low, high] = ["", "_low", "_high"].map((suffix) => along(variable.name + suffix));
  const bars = low && high && errorBars(x, low, high);
  const text = namesOf(overview.dims[0]).map((name, i) => `${name}: ${numberText(x[i])}`);
  return { x, y: counting(x.length), text, hoverinfo: "text", mode: "markers", marker: { color: BLUE, size: 7 }, error_x: bars || undefined };
}

function mapFigure(variable) {
  const [west, east, south, north] = overview.extent;
  const [x, y] = overview.coast.map((key) => Array.from(arrays[key].values));
  const coast = { x, y, mode: "lines", hoverinfo: "skip", line: { color: "#333", width: 0.7, simplify: true } };
  const isGrid = overview.kind === "grid";
  const edges = () => [overview.x, overview.y].map((key) => Array.from(arrays[key].values));
  const width = overviewBox.clientWidth - 70;
  const degrees = { ticksuffix: "°", showgrid: false, constrain: "domain", mirror: true };
  return {
    traces: isGrid ? [heatmap(variable, ...edges()), coast] : [coast, ...stations(variable)],
    layout: {
      height: 145 + Math.max(120, Math.min(480, (width * overview.aspect * (north - south)) / (east - west))),
      margin: { l: 55, r: 15, t: 25, b: 120 },
      plot_bgcolor: isGrid ? NO_VALUE : "#fff",
      xaxis: axisOf("Longitude (east)", { range: [west, east], ...degrees }),
      yaxis: axisOf("Latitude (north)", { range: [south, north], scaleanchor: "x", scaleratio: overview.aspect, ...degrees }),
    },
  };
}

function tableFigure(variable) {
  const [rows, columns] = overview.dims;
  return {
    traces: [heatmap(variable, counting(sizeOf(columns)), counting(sizeOf(rows)))],
    layout: {
      height: 260 + 14 * Math.min(sizeOf(rows), MOST_NAMES),
      margin: { l: 55, r: 15, t: 25, b: 150 },
      plot_bgcolor: NO_VALUE,
      xaxis: namedAxis(columns, { showgrid: false }),
      yaxis: namedAxis(rows, { showgrid: false, range: [sizeOf(rows) - 0.5, -0.5] }),
    },
  };
}

function listFigure(variable) {
  const [dim] = overview.dims;
  return {
    traces: [list(variable)],
    layout: {
      height: 100 + (sizeOf(dim) > 25 ? 14 : 22) * Math.min(sizeOf(dim), MOST_NAMES),
      margin: { l: 55, r: 15, t: 25, b: 45 },
      xaxis: axisOf(variable.label, { uirevision: variable.name }),
      yaxis: namedAxis(dim, { range: [sizeOf(dim) - 0.5, -0.5] }),
    },
  };
}

/** Where the chosen series lies in the overview's coordinates. */
function chosenPoint() {
  const [first, second] = overview.dims.map((dim) => place.get(dim));
  if (overview.kind === "list") return [valueAt(mapped().array), first];
  return overview.kind === "table" ? [second, first] : [valueAt(overview.x), valueAt(overview.y)];
}

/** The ring round the chosen series is a shape, which moves without the map being drawn anew. */
function overviewShapes() {
  const [xanchor, yanchor] = chosenPoint();
  const ring = (color, width) => ({
    type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor, yanchor,
    x0: -8, x1: 8, y0: -8, y1: 8, line: { color, width }, visible: Number.isFinite(xanchor + yanchor),
  });
  const reference = overview.kind === "list" ? referenceLine("x", mapped().centre) : [];
  return [ring("#fff", 5), ring("#000", 2), ...reference];
}

function drawOverview() {
  const figure = { list: listFigure, table: tableFigure }[overview.kind] || mapFigure;
  const { traces, layout } = figure(mapped());
  const common = { font: FONT, showlegend: false, hovermode: "closest", uirevision: "kept" };
  return Plotly.react(overviewBox, traces, { ...common, ...layout, shapes: overviewShapes() }, PLOT_CONFIG);
}

function moveRing() {
  const [xanchor, yanchor] = chosenPoint();
  const moved = { xanchor, yanchor, visible: Number.isFinite(xanchor + yanchor) };
  const entries = [0, 1].flatMap((i) => Object.entries(moved).map(([key, value]) => [`shapes[${i}].${key}`, value]));
  return Plotly.relayout(overviewBox, Object.fromEntries(entries));
}

function choosePoint({ pointIndex }) {
  if (Array.isArray(pointIndex)) overview.dims.forEach((dim, axis) => place.set(dim, pointIndex[axis]));
  else setFlatPlace(overview.dims, pointIndex);
}

/** Moves the choice by an arrow key. Says whether the key was one. */
function chooseByKey(key) {
  const [rows, columns = rows] = overview.dims;
  const up = overview.kind === "grid" || (overview.kind === "points" && rows !== columns) ? 1 : -1;
  const move = { ArrowLeft: [columns, -1], ArrowRight: [columns, 1], ArrowUp: [rows, up], ArrowDown: [rows, -up] }[key];
  if (!move) return false;
  const [dim, step] = move;
  place.set(dim, Math.max(0, Math.min(sizeOf(dim) - 1, place.get(dim) + step)));
  return true;
}

/** Zooms round the chosen series. Says whether the key was one for that. */
function zoomByKey(key) {
  if (key === "0") {
    Plotly.purge(overviewBox);
    startOverview();
    return true;
  }
  const factor = { "+": 0.5, "=": 0.5, "-": 2 }[key];
  if (!factor) return false;
  const ranges = ["xaxis", "yaxis"].map((axis, i) => {
    const [low, high] = overviewBox.layout[axis].range;
    const middle = Number.isFinite(chosenPoint()[i]) ? chosenPoint()[i] : (low + high) / 2;
    return [`${axis}.range`, [middle - (factor * (high - low)) / 2, middle + (factor * (high - low)) / 2]];
  });
  Plotly.relayout(overviewBox, Object.fromEntries(ranges));
  return true;
}
