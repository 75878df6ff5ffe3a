// The controls, and the start of the page.

const variableMenu = document.getElementById("variable");
const dimensionMenus = new Map();
const hasOverview = overview.kind !== "none";

function mapped() {
  return variables.get(variableMenu.value);
}

/** The dimensions along which a place must be chosen to have one value of what is shown. */
function chosenDims() {
  const shown = [variables.get(content.main), variables.get("flag"), mapped()];
  return [...new Set([...content.cell_dims, ...shown.flatMap(({ array }) => arrays[array].dims)])];
}

function update({ redraw }) {
  const dims = chosenDims();
  for (const [dim, menu] of dimensionMenus) {
    menu.selectedIndex = place.get(dim);
    menu.parentElement.hidden = !dims.includes(dim) || sizeOf(dim) === 1;
  }
  const drawn = showCell(dims);
  return Promise.all([drawn, hasOverview && (redraw ? drawOverview() : moveRing())]);
}

function addMenus() {
  const mappable = content.variables.filter((variable) => variable.colours);
  variableMenu.append(...mappable.map(({ name, meaning }) => new Option(`${name}: ${meaning}`, name)));
  variableMenu.value = content.main;
  variableMenu.addEventListener("change", () => update({ redraw: true }));
  for (const [dim, { labels }] of Object.entries(content.dims)) {
    const menu = document.createElement("select");
    for (const label of labels) menu.add(new Option(label));
    menu.addEventListener("change", () => {
      place.set(dim, menu.selectedIndex);
      update({ redraw: !overview.dims.includes(dim) });
    });
    const control = element("label", `${dim} `);
    control.append(menu);
    document.getElementById("controls").append(control);
    dimensionMenus.set(dim, menu);
  }
}

/** Start at a series that has a value, as near the middle as may be, and at the latest window. */
function chooseFirstPlace() {
  for (const dim of place.keys()) {
    if (content.last_by_default.includes(dim)) place.set(dim, sizeOf(dim) - 1);
    else if (dim === "scale") place.set(dim, sizeOf(dim) >> 1);
  }
  if (overview.kind === "grid") overview.dims.forEach((dim) => place.set(dim, sizeOf(dim) >> 1));
  const known = valuesAlong(mapped().array, overview.dims).map((value) => !Number.isNaN(value));
  const next = known.indexOf(true, flatPlace(overview.dims));
  setFlatPlace(overview.dims, next < 0 ? Math.max(known.indexOf(true), 0) : next);
}

async function startOverview() {
  await drawOverview();
  overviewBox.on("plotly_click", ({ points }) => {
    choosePoint(points[0]);
    update({ redraw: false });
  });
}

function showTexts() {
  const { paragraph, references, command, command_note: note } = content.methods;
  const texts = { summary: content.summary, thinned: content.thinned, methods: paragraph, command, "command-note": command && note };
  for (const [id, text] of Object.entries(texts)) {
    Object.assign(document.getElementById(id), { textContent: text, hidden: !text });
  }
  document.getElementById("references").append(...references.map((text) => element("li", text)));
}

async function start() {
  showTexts();
  addMenus();
  chooseFirstPlace();
  const boxes = content.charts.map(() => document.createElement("div"));
  document.getElementById("charts").append(...boxes);
  if (hasOverview) {
    await startOverview();
    overviewBox.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const moved = chooseByKey(event.key);
      if (moved) update({ redraw: false });
      if (moved || zoomByKey(event.key)) event.preventDefault();
    });
  } else {
    document.querySelector("main").classList.add("single");
    for (const id of ["overview", "keys", "variable-control"]) document.getElementById(id).hidden = true;
  }
  await update({ redraw: false });
  for (const box of boxes) {
    // A click on a chart through time or scale chooses that window or scale.
    box.on("plotly_click", ({ points: [{ data, pointIndex }] }) => {
      if (!chosenDims().includes(data.meta)) return;
      place.set(data.meta, pointIndex);
      update({ redraw: true });
    });
  }
  document.body.dataset.ready = "yes";
}

start();
