// Choosing a series and a variable.

/** `place` has positions by dimension. Every view then moves, if need be, to show the choice. */
function choosePlace(place) {
  for (const [dim, position] of place) state.place.set(dim, position);
  for (const pane of panes) pane.mustShowChoice = true;
  redraw();
}

/** The zoom stays, but for an axis of the last variable's values. */
function chooseVariable(name) {
  state.variable = name;
  for (const [letter, { isOfValues }] of Object.entries(overviewPane.scene.axes)) {
    if (isOfValues) delete state.views.get(overviewPane.name)?.[letter];
  }
  redraw();
}

/** Start at the latest window, and at a series with a value, unflagged if may be, near the middle of a grid. */
function chooseFirstPlace() {
  for (const dim of state.place.keys()) {
    const isCentred = dim === "scale" || (["grid", "mesh"].includes(overview.kind) && overview.dims.includes(dim));
    state.place.set(dim, dim === content.window?.dim ? sizeOf(dim) - 1 : isCentred ? sizeOf(dim) >> 1 : 0);
  }
  const [values, bits] = [content.main, "flag"].map((name) => valuesAlong(variables.get(name).array, overview.dims));
  const isOwnPair = content.own_pairs === null ? [] : valuesAlong(content.own_pairs, overview.dims);
  const start = flatPlace(overview.dims);
  const known = counting(values.length).map((i) => (start + i) % values.length).filter((i) => !Number.isNaN(values[i]) && !isOwnPair[i]);
  for (const [dim, position] of placeAt(overview.dims, known.find((i) => !bits[i]) ?? known[0] ?? 0)) state.place.set(dim, position);
}

/** The nearest station or cell of a mesh to the `right` or `up`. One straight ahead is preferred. */
function nextOnMap(right, up) {
  const here = flatPlace(overview.dims);
  const costs = mapPoints.map(({ x, y }) => {
    const [east, north] = [near(x - mapPoints[here].x, 0) / overview.aspect, y - mapPoints[here].y];
    const [ahead, aside] = [east * right + north * up, Math.abs(east * up + north * right)];
    return ahead > 0 && ahead >= aside ? ahead + 2 * aside : NaN;
  });
  const next = costs.indexOf(extremes(costs)[0]);
  return placeAt(overview.dims, next < 0 ? here : next);
}

function nextPlace(right, up) {
  if (isMap && overview.kind !== "grid") return nextOnMap(right, up);
  const [rows, columns = rows] = overview.dims;
  const [dim, step] = right ? [columns, right] : [rows, isMap ? up : -up];
  const [position, size] = [state.place.get(dim) + step, sizeOf(dim)];
  return [[dim, right && overview.wraps ? (position + size) % size : clamp(position, 0, size - 1)]];
}

const KEYS = {
  ArrowLeft: () => choosePlace(nextPlace(-1, 0)),
  ArrowRight: () => choosePlace(nextPlace(1, 0)),
  ArrowUp: () => choosePlace(nextPlace(0, 1)),
  ArrowDown: () => choosePlace(nextPlace(0, -1)),
  "+": () => overviewPane.zoom(0.5),
  "=": () => overviewPane.zoom(0.5),
  "-": () => overviewPane.zoom(2),
  0: () => overviewPane.goBack(),
};

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key]();
}
