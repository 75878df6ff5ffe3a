// The controls, the drawing of the state, and the start of the page.

// Safari refuses a page that changes its address many times a second.
const LINK_DELAY_MS = 150;

const overviewPane = overview.kind !== "none" && new Pane("overview", byId("overview"), overviewScene);
const chartPanes = content.charts.map((chart, i) =>
  new Pane(`chart${i}`, byId("charts").appendChild(element("div")), () => chartScene(chart)));
const panes = [overviewPane, ...chartPanes].filter(Boolean);
const dimensionMenus = new Map();
let [isDrawing, isStale, linkTimer] = [false, false];

/** Call this after any change of the state. Changes that come during a drawing share the next. */
async function redraw() {
  isStale = true;
  clearTimeout(linkTimer);
  document.body.ariaBusy = "true";
  if (isDrawing) return;
  isDrawing = true;
  try {
    while (isStale) {
      await new Promise(requestAnimationFrame);
      isStale = false;
      await draw();
    }
  } finally {
    isDrawing = false;
  }
  linkTimer = setTimeout(() => {
    writeLink();
    document.body.ariaBusy = "false";
  }, LINK_DELAY_MS);
}

async function draw() {
  byId("variable").value = state.variable;
  for (const [dim, menu] of dimensionMenus) {
    menu.selectedIndex = state.place.get(dim);
    menu.parentElement.hidden = !chosenDims().includes(dim) || sizeOf(dim) === 1;
  }
  showCell();
  await Promise.all(panes.map((pane) => pane.draw()));
  // A chart keeps its place when it is empty, so that the page does not jump from cell to cell.
  for (const { frame, scene } of chartPanes) frame.style.visibility = scene.isEmpty ? "hidden" : "";
  if (overviewPane) showKey(overviewPane.scene.field);
}

/** The key lists the marks that the mapped variable has, and switches them. */
function showKey({ variable, values, marks }) {
  const { significance } = content;
  const has = (mark) => marks[mark].includes(true);
  const bits = valuesAlong(variables.get("flag").array, overview.dims);
  const raised = (where) => bits.reduce((all, one, i) => (where[i] ? all | one : all), 0);
  const ignored = variable.drawn.ignored_flags;
  const harmless = flagNames(raised(values.map((value) => !Number.isNaN(value))) & ignored);
  const texts = {
    significant: isTested(variable) && `${significance.label}${has("significant") ? "" : ": none"}`,
    untested: has("untested") && significance.untested_label,
    flagged: has("flagged") && `flagged: ${flagNames(raised(marks.flagged) & ~ignored)}`,
    undecided: has("undecided") && variable.drawn.undecided.label,
  };
  for (const mark of MARKS) {
    const box = byId(`mark-${mark}`);
    box.checked = !state.hidden.has(mark);
    box.parentElement.hidden = !texts[mark];
    box.parentElement.lastElementChild.textContent = texts[mark] || "";
  }
  byId("harmless").textContent = harmless && `flagged without a stroke, since ${variable.name} still holds: ${harmless}`;
  const { frame } = overviewPane;
  byId("scrolls").hidden = frame.scrollHeight <= frame.clientHeight + 1;
  byId("unmarked").hidden = !has("significant") || significance.verdicts.at(-1).words !== "not significant" || has("undecided");
  byId("no-value").hidden = overview.kind === "list" || !values.some(Number.isNaN);
}

function addDimensionMenus() {
  for (const [dim, labels] of Object.entries(content.dims)) {
    const menu = element("select");
    for (const label of labels) menu.add(new Option(label));
    menu.addEventListener("change", () => choosePlace([[dim, menu.selectedIndex]]));
    byId("controls").appendChild(element("label", `${dimensionName(dim)} `)).append(menu);
    dimensionMenus.set(dim, menu);
  }
}

function addOverviewControls() {
  const mappable = content.variables.filter((variable) => variable.drawn);
  byId("variable").append(...mappable.map(({ name, meaning }) => new Option(`${name}: ${meaning}`, name)));
  byId("variable").addEventListener("change", ({ target }) => chooseVariable(target.value));
  for (const mark of MARKS) {
    byId(`mark-${mark}`).addEventListener("change", ({ target }) => {
      state.hidden[target.checked ? "delete" : "add"](mark);
      redraw();
    });
  }
  for (const mark of ["undecided", "untested"]) byId("key").style.setProperty(`--${mark}`, content.colours[mark]);
  for (const button of document.querySelectorAll("[data-key]")) button.addEventListener("click", KEYS[button.dataset.key]);
  byId("save").addEventListener("click", () => {
    const { width, height } = overviewPane.box.layout;
    Plotly.downloadImage(overviewPane.box, { filename: state.variable, width, height, scale: 3 });
  });
  overviewPane.box.addEventListener("keydown", onKey);
}

function followLink() {
  chooseFirstPlace();
  readLink(panes.map(({ name }) => name));
  for (const pane of panes) pane.mustShowChoice = !location.hash;
  redraw();
}

function start() {
  showTexts();
  addDimensionMenus();
  if (overviewPane) addOverviewControls();
  else {
    document.querySelector("main").classList.add("single");
    for (const id of ["all-series", "variable-control"]) byId(id).hidden = true;
  }
  addEventListener("hashchange", followLink);
  followLink();
  const observer = new ResizeObserver(redraw);
  for (const { stage } of panes) observer.observe(stage);
}

start();
