// The chosen series: its estimate, its test, its flags in words, and all its numbers.

function dimensionName(dim) {
  return dim === content.window?.dim ? content.window.name : dim;
}

/** A station or a cell of a mesh goes by a name or a number, so its position is added. */
function placeName(dims, place = state.place) {
  const name = dims.map((dim) => `${dimensionName(dim)} ${content.dims[dim][place.get(dim)]}`).join(", ");
  if (!isMap || overview.kind === "grid") return name;
  const [east, north] = [overview.x, overview.y].map((key) => valueAt(key, place));
  return name + bracketed(Number.isNaN(east + north) ? "" : `${degreesText(north, "SN", 2)}, ${degreesText(east, "WE", 2)}`);
}

/** A value in words. A length in samples is given as a duration too, and bits by their names. */
function valueText(variable, place = state.place) {
  const value = valueAt(variable.array, place);
  return wordsFor(variable, value) + bracketed(durationText(variable, place) || bitNames(variable, value));
}

function bitNames({ bits = {} }, value) {
  return Object.entries(bits).filter(([mask]) => value & mask).map(([, name]) => name.replaceAll("_", " ")).join(", ");
}

/** A length in samples as a duration; nothing for any other variable. */
function durationText({ drawn }, place) {
  const isDuration = drawn?.duration_units && drawn.duration_units !== "samples";
  const duration = isDuration ? valueAt(drawn.array, place) : NaN;
  return Number.isNaN(duration) ? "" : `${Number(duration.toPrecision(3))} ${drawn.duration_units}`;
}

function bracketed(text) {
  return text && ` (${text})`;
}

/** The estimate and its interval, as two parts that each stay on one line. */
function estimateParts(variable) {
  const value = valueAt(variable.array);
  if (Number.isNaN(value)) return [`${variable.name}: no value`];
  const units = variable.drawn.duration_units ? "samples" : valueAt(variable.units);
  const estimate = `${variable.name} = ${numberText(value)} ${units}`.trim() + bracketed(durationText(variable));
  const ends = ["_low", "_high"].map((suffix) => variables.get(variable.name + suffix));
  const [low, high] = ends.map((end) => (end ? valueAt(end.array) : NaN));
  if (Number.isNaN(low)) return [estimate];
  return [estimate, " ", element("span", `(${content.level} interval: ${numberText(low)} to ${numberText(high)})`)];
}

/** The verdict with its reason, and the p-value. */
function testParts() {
  if (!content.significance) return [];
  const [{ kind, words, reason }] = verdictsAlong([]);
  const test = variables.get(content.significance.p_value);
  const value = valueAt(test.array);
  const verdict = element("p", reason, kind);
  verdict.prepend(element("strong", words[0].toUpperCase() + words.slice(1)));
  if (Number.isNaN(value) || kind === "untested") return [verdict];
  return [verdict, element("p", `${test.meaning}: ${numberText(Number(value.toPrecision(2)))}`)];
}

function flagItems() {
  const bits = valueAt(variables.get("flag").array);
  const raised = content.flags.filter(({ mask }) => bits & mask);
  if (!raised.length) return [element("li", Number.isNaN(bits) ? "Masked." : "No flag is raised.", "hint")];
  return raised.map(({ name, words }) => element("li", `The series has ${words} (${name}).`, "notice"));
}

/** The names of the flags among `bits`. */
function flagNames(bits) {
  return bitNames(variables.get("flag"), bits);
}

function tableRow(heading, ...texts) {
  const row = element("tr");
  row.append(Object.assign(element("th", heading), { scope: "row" }), ...texts.map((text) => element("td", text)));
  return row;
}

/** With the units, unless it ends in them, as "as a decimal year" does. */
function meaningText({ meaning, units }) {
  return meaning.endsWith(` ${valueAt(units)}`) ? meaning : meaning + bracketed(valueAt(units));
}

function numberRows(dims) {
  const placed = content.variables.filter(({ array }) => arrays[array].dims.every((dim) => dims.includes(dim)));
  const textOf = (variable) => (variable.name === "significant" && Number.isNaN(valueAt(variable.array)) ? "not tested" : valueText(variable));
  return placed.map((variable) => tableRow(variable.name, textOf(variable), meaningText(variable)));
}

function showCell() {
  const dims = chosenDims();
  const name = [content.place, placeName(dims)].filter(Boolean).join(", ");
  // A screen reader would repeat the same words after each zoom.
  const key = JSON.stringify([dims, [...state.place]]);
  if (byId("right").dataset.shown === key) return;
  byId("right").dataset.shown = key;
  byId("cell-name").textContent = name || "The series";
  byId("estimate").replaceChildren(...estimateParts(variables.get(content.main)));
  byId("test").replaceChildren(...testParts());
  byId("flags").replaceChildren(...flagItems());
  byId("numbers").replaceChildren(...numberRows(dims));
}
