// All series at once. This has what a map, a table of colours and a list share.

const overview = content.overview;

function labelOf(variable) {
  const units = valueAt(variable.units);
  const { label } = variable.drawn;
  return units && !label.includes(units) ? `${label} (${units})` : label;
}

/** The mapped variable over the overview's series: its `values`, the `marks` that they have, and those that are `shown`. */
function fieldOf(variable) {
  const values = valuesAlong(variable.drawn.array, overview.dims);
  const marks = marksOf(variable, values);
  const shown = Object.fromEntries(MARKS.map((mark) => [mark, state.hidden.has(mark) ? [] : marks[mark]]));
  return { variable, values, marks, shown };
}

/** The name, the value, the verdict and the flags of the series at `place`. */
function labelAt(place) {
  const variable = mapped();
  const at = new Map([...state.place, ...place]);
  const { significance } = content;
  const { undecided } = variable.drawn;
  const verdict = significance?.verdicts[valueAt(significance.array, at)];
  const value = valueAt(variable.array, at);
  const isVerdict = variable.name === "significant";
  const isGrey = undecided && valueAt(undecided.array, at);
  const remark = isGrey && verdict.kind === "failed" ? undecided.label : isTested(variable) && verdict.kind !== "empty" ? verdict.words : "";
  const words = Number.isNaN(value) ? `no value${isVerdict ? ", not tested" : ""}` : valueText(variable, at);
  const flags = flagNames(valueAt(variables.get("flag").array, at));
  return [placeName(overview.dims, at), words + bracketed(remark), flags && `flagged: ${flags}`].filter(Boolean).join("\n");
}

/** What a click on the series `index` chooses, and its label; nothing for no series. */
function picked(index) {
  if (!(index >= 0)) return undefined;
  const place = placeAt(overview.dims, index);
  return { place, text: labelAt(place) };
}

/** Where each of `centres` begins, and where the last ends. */
function edgesOf(centres) {
  const step = (from) => (centres[from + 1] ?? centres[0] + 1) - centres[from];
  const padded = [centres[0] - step(0), ...centres, centres.at(-1) + step(Math.max(centres.length - 2, 0))];
  return padded.slice(1).map((centre, i) => (padded[i] + centre) / 2);
}

/** The number of the interval between `edges` that holds `value`; negative if none does. */
function intervalOf(edges, value) {
  return edges.findIndex((edge) => edge > value) - 1;
}

/** Rectangles between the edges `x` and `y`. `cellOf(row, column)` gives the series that colours one. */
function tilesOf(x, y, cellOf) {
  const cellAt = (point) => {
    const [row, column] = [intervalOf(y, point.y), intervalOf(x, point.x)];
    return row < 0 || column < 0 ? -1 : cellOf(row, column);
  };
  /** Heat maps of the rectangles in view. */
  const traces = (ranges, { levels, low, high, colorscale }, grey) => {
    const inView = (edges, [first, last]) => counting(edges.length - 1).filter((i) => edges[i + 1] > first && edges[i] < last);
    const [columns, rows] = [inView(x, ranges.x), inView(y, ranges.y)];
    const bounds = (edges, some) => edges.slice(some[0], some.at(-1) + 2);
    const layer = (levelOf, look) => ({
      type: "heatmap", x: bounds(x, columns), y: bounds(y, rows), showscale: false, ...look,
      z: rows.map((row) => columns.map((column) => levelOf(cellOf(row, column)))),
    });
    const greyScale = { zmin: 0, zmax: 1, colorscale: [0, 1].map((end) => [end, content.colours.undecided]) };
    return [
      layer((cell) => levels[cell] ?? NaN, { zmin: low, zmax: high, colorscale }),
      ...(grey.includes(true) ? [layer((cell) => (grey[cell] ? 0 : NaN), greyScale)] : []),
    ];
  };
  return { cellAt, traces };
}

/** The projection of a figure that is yet to be drawn. */
function projectionFor({ axes, size }, ranges) {
  return new Projection(mapAxes(axes, (axis, letter) => endsOf(axis, ranges[letter])), size.width, size.height, axes.x.wraps);
}

/** The layout of a plot whose area has exactly the scene's `size`. */
function sizedLayout({ size: { height, margin } }, more) {
  return { height: height + margin.t + margin.b, margin: { ...margin, autoexpand: false }, showlegend: false, ...more };
}

function overviewScene(width) {
  const field = fieldOf(mapped());
  const scene = ({ list: listScene, table: tableScene }[overview.kind] ?? mapScene)(field, width);
  const elsewhere = [...state.place].filter(([dim]) => !overview.dims.includes(dim));
  return { ...scene, field, key: [state.variable, [...state.hidden], elsewhere], ringText: labelAt([]) };
}
