// Choosing a series in the overview, by mouse or keyboard, and the ring round it.

/** Where the chosen series lies in the overview's coordinates. */
function chosenPoint() {
  const [first, second] = overview.dims.map((dim) => place.get(dim));
  if (isList) {
    const point = [overview.chart.traces.at(-1).x, mapped().drawn.array].map(valueAt);
    return overview.chart.is_sideways ? point.reverse() : point;
  }
  return overview.kind === "table" ? [second, first] : [valueAt(overview.x), valueAt(overview.y)];
}

/** The ring lies over the plot and is no part of it, since plotly would redraw much to move it. */
function moveRing() {
  const ring = document.getElementById("ring");
  // Plotly says nowhere how large the plot is, so the area that takes its drags is measured.
  const [area, box] = [overviewBox.querySelector(".nsewdrag"), overviewBox].map((one) => one.getBoundingClientRect());
  const [across, up] = chosenPoint().map((value, i) => {
    const [first, last] = overviewBox.layout[i ? "yaxis" : "xaxis"].range;
    return (value - first) / (last - first);
  });
  ring.hidden = ![across, up].every((share) => share >= 0 && share <= 1);
  ring.style.transform = `translate(${area.left - box.left + across * area.width}px, ${area.bottom - box.top - up * area.height}px)`;
}

function choosePoint({ pointIndex, customdata }) {
  if (overview.raster) {
    const [x, cells] = [overview.raster.x, overview.raster.cells].map((key) => arrays[key].values);
    const cell = cells[pointIndex[0] * x.length + pointIndex[1]];
    if (cell >= 0) setFlatPlace(overview.dims, cell);
  } else if (Array.isArray(pointIndex)) overview.dims.forEach((dim, axis) => place.set(dim, pointIndex[axis]));
  else setFlatPlace(overview.dims, customdata ?? pointIndex);
}

/** Start at the latest window, and at a series with a value, unflagged if may be, near the middle of a grid. */
function chooseFirstPlace() {
  for (const dim of place.keys()) {
    if (dim === content.window_dim) place.set(dim, sizeOf(dim) - 1);
    else if (dim === "scale" || (overview.kind === "grid" && overview.dims.includes(dim))) place.set(dim, sizeOf(dim) >> 1);
  }
  const [values, bits] = [content.main, "flag"].map((name) => valuesAlong(variables.get(name).array, overview.dims));
  const isOwnPair = content.own_pairs === null ? [] : valuesAlong(content.own_pairs, overview.dims);
  const start = flatPlace(overview.dims);
  const known = counting(values.length).map((i) => (start + i) % values.length).filter((i) => !Number.isNaN(values[i]) && !isOwnPair[i]);
  setFlatPlace(overview.dims, known.find((i) => !bits[i]) ?? known[0] ?? 0);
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
