// A dot on each significant series and a stroke through each flagged one, as in xdma's pictures.

const switches = {
  significant: document.getElementById("mark-significant"),
  flagged: document.getElementById("mark-flagged"),
  undecided: document.getElementById("mark-undecided"),
};
// Below this brightness a colour gets white marks.
const DARK = 0.33;

/** For each kind of mark, the positions among `values` that get it. Brings the key up to date. */
function markedPlaces(variable, values, dims) {
  const { significance } = content;
  const isTested = Boolean(significance?.variables.includes(variable.name));
  const bits = valuesAlong(variables.get("flag").array, dims);
  const passed = isTested ? valuesAlong(significance.array, dims) : [];
  const known = counting(values.length).filter((i) => !Number.isNaN(values[i]));
  const significant = known.filter((i) => passed[i]);
  const flagged = known.filter((i) => bits[i] & ~variable.drawn.ignored_flags);
  switches.significant.parentElement.hidden = !isTested;
  switches.significant.nextElementSibling.textContent = `${significance?.label}${significant.length ? "" : ": none"}`;
  switches.flagged.parentElement.hidden = !flagged.length;
  document.getElementById("no-value").hidden = known.length === values.length || isList;
  return { significant: switches.significant.checked ? significant : [], flagged: switches.flagged.checked ? flagged : [] };
}

/** For each series of the overview, whether it is drawn grey. Brings the key up to date. */
function greyPlaces({ drawn: { array, undecided } }) {
  const key = switches.undecided.parentElement;
  key.hidden = !undecided;
  if (undecided) {
    key.children[1].style.color = undecided.colour;
    key.children[2].textContent = undecided.label;
  }
  const isOn = Boolean(undecided) && switches.undecided.checked;
  return valuesAlong(isOn ? undecided.array : array, overview.dims).map((value) => isOn && value > 0);
}

/** The colour of a mark on `value`. */
function inkOn(value, { colorscale, low, high }) {
  if (Number.isNaN(value)) return INK;
  const share = (value - low) / (high - low);
  const [, colour] = colorscale.find(([end]) => end >= share) ?? colorscale.at(-1);
  const [red, green, blue] = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16) / 255);
  return 0.299 * red + 0.587 * green + 0.114 * blue < DARK ? "#fff" : INK;
}

/** Marks for points that are `size` pixels wide. */
function markTraces({ significant, flagged }, x, y, size, inkAt) {
  const trace = (places, marker) => ({
    x: places.map((i) => x[i]), y: places.map((i) => y[i]), mode: "markers", hoverinfo: "skip", showlegend: false, marker,
  });
  return [
    trace(significant, { size: 0.4 * size, color: significant.map(inkAt) }),
    trace(flagged, { size, symbol: "line-ne", line: { color: flagged.map(inkAt), width: Math.min(1, size / 8) } }),
  ];
}

/** For a grid at `x` and `y`: what gives a cell's middle, and half its width and height. */
function gridCell(x, y) {
  const half = (centres, i) => Math.abs((centres[i + 1] ?? centres[i - 1] ?? centres[i] + 1) - centres[i]) / 2;
  return (i) => {
    const [column, row] = [i % x.length, Math.floor(i / x.length)];
    return [x[column], y[row], half(x, column), half(y, row)];
  };
}

/** The same for a mesh: a square that fits into a typical cell. */
function meshCell(i) {
  const half = 0.4 * overview.raster.cell_degrees;
  return [arrays[overview.x].values[i], arrays[overview.y].values[i], half, half];
}

/** Marks for cells that are `width` pixels wide: a few long paths draw far faster than points. */
function markShapes({ significant, flagged }, cell, width, inkAt) {
  const point = (east, north) => `${east.toFixed(5)},${north.toFixed(5)}`;
  const reach = Math.min(0.55, 6 / width);
  const dot = ([east, north, dx, dy]) =>
    `M${[[-1, 0], [0, 1], [1, 0], [0, -1]].map(([i, j]) => point(east + i * reach * dx, north + j * reach * dy)).join("L")}Z`;
  const rise = overview.kind === "table" ? -1 : 1;
  const stroke = ([east, north, dx, dy]) => `M${point(east - dx, north - rise * dy)}L${point(east + dx, north + rise * dy)}`;
  return [INK, "#fff"].flatMap((color) => {
    const path = (places, outline) => places.filter((i) => inkAt(i) === color).map(cell).map(outline).join("");
    return [
      { type: "path", path: path(significant, dot), fillcolor: color, line: { width: 0 } },
      { type: "path", path: path(flagged, stroke), line: { color, width: Math.min(0.7, width / 8) } },
    ].filter((shape) => shape.path);
  });
}
