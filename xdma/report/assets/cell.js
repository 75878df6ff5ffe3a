// The chosen series: its estimate, its test, its flags in words, its charts and all its numbers.

const chartBoxes = content.charts.map(() => element("div"));

function placeName(dims) {
  return dims.map((dim) => `${dim} ${content.dims[dim][place.get(dim)]}`).join(", ");
}

/** A length in samples as a duration; nothing for any other variable. */
function durationText({ drawn }) {
  const isDuration = drawn?.duration_units && drawn.duration_units !== "samples";
  const duration = isDuration ? valueAt(drawn.array) : NaN;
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

function testText() {
  const test = variables.get(content.significance?.p_value);
  if (!test || Number.isNaN(valueAt(test.array))) return "";
  const text = `${test.meaning}: ${numberText(Number(valueAt(test.array).toPrecision(2)))}`;
  const { label, array, is_of_map: isOfMap } = content.significance;
  // Over many series a small p-value is not yet a finding.
  return isOfMap ? `${text}; ${valueAt(array) ? "" : "not "}${label}` : text;
}

function flagItems() {
  const bits = valueAt(variables.get("flag").array);
  const raised = content.flags.filter(({ mask }) => bits & mask);
  if (!raised.length) return [element("li", Number.isNaN(bits) ? "Masked." : "No flag is raised.", "hint")];
  return raised.map(({ name, words }) => element("li", `The series has ${words} (${name}).`, "notice"));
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
  return placed.map((variable) =>
    tableRow(variable.name, wordsFor(variable, valueAt(variable.array)) + bracketed(durationText(variable)), meaningText(variable)));
}

function showCell(dims) {
  const name = [content.place, placeName(dims)].filter(Boolean).join(", ");
  document.getElementById("cell-name").textContent = name || "The series";
  document.getElementById("estimate").replaceChildren(...estimateParts(variables.get(content.main)));
  document.getElementById("test").textContent = testText();
  document.getElementById("flags").replaceChildren(...flagItems());
  document.getElementById("numbers").replaceChildren(...numberRows(dims));
  return Promise.all(content.charts.map((chart, i) => drawChart(chart, chartBoxes[i], dims)));
}
