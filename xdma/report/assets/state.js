// The page's one state, and the link that holds it. All that is drawn follows from this.

const MARKS = ["significant", "untested", "flagged", "undecided"];

const state = {
  /** The name of the variable in the overview. */
  variable: content.main,
  /** The chosen position along each dimension. */
  place: new Map(Object.keys(content.dims).map((dim) => [dim, 0])),
  /** By the name of a pane, the ranges `x` and `y` that the reader has zoomed or moved to. */
  views: new Map(),
  /** Those of `MARKS` that are switched off. */
  hidden: new Set(),
};

// A notebook's frame has no address of its own.
const hasAddress = location.protocol !== "about:";

function mapped() {
  return variables.get(state.variable);
}

function writeLink() {
  const parts = new URLSearchParams({ show: state.variable });
  for (const [dim, position] of state.place) if (chosenDims().includes(dim)) parts.set(`at.${dim}`, position);
  for (const [pane, view] of state.views) {
    for (const [letter, range] of Object.entries(view)) parts.set(`${letter}.${pane}`, range.map((end) => Number(end.toPrecision(10))).join("_"));
  }
  for (const mark of state.hidden) parts.append("hide", mark);
  if (hasAddress) history.replaceState(null, "", `#${parts}`);
}

/** A link may be cut short, or be that of an earlier page of this name. What does not fit is left out. */
function readLink(paneNames) {
  const parts = new URLSearchParams(location.hash.slice(1));
  state.variable = variables.get(parts.get("show"))?.drawn ? parts.get("show") : content.main;
  for (const dim of state.place.keys()) {
    const position = Number.parseInt(parts.get(`at.${dim}`), 10);
    if (position >= 0 && position < sizeOf(dim)) state.place.set(dim, position);
  }
  state.views.clear();
  for (const pane of paneNames) {
    const ranges = ["x", "y"].map((letter) => [letter, (parts.get(`${letter}.${pane}`) ?? "").split("_").map(Number)]);
    const valid = ranges.filter(([, [low, high]]) => low < high && Number.isFinite(high - low));
    if (valid.length) state.views.set(pane, Object.fromEntries(valid));
  }
  state.hidden = new Set(parts.getAll("hide").filter((mark) => MARKS.includes(mark)));
}

/** The dimensions along which a place must be chosen to have one value of what is shown. */
function chosenDims() {
  const shown = [variables.get(content.main), variables.get("flag"), mapped()];
  return [...new Set([...content.cell_dims, ...shown.flatMap(({ array }) => arrays[array].dims)])];
}
