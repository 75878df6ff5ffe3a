// The texts that do not change: the summary and the methods, with the buttons that copy them.

/** An element in which no line ends within a flag. */
function withWholeFlags(tag, text) {
  const whole = element(tag);
  whole.append(...text.split(/(--[\w-]+)/).map((part, i) => (i % 2 ? element("span", part, "unbroken") : part)));
  return whole;
}

/** Where the browser keeps the clipboard from the page, the text is selected for the reader to copy. */
function copyOnClick(name, textOf) {
  const button = byId(`copy-${name}`);
  const title = button.textContent;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(textOf());
      button.textContent = "Copied";
    } catch {
      if (byId(name)) getSelection().selectAllChildren(byId(name));
      button.textContent = byId(name) ? "Selected: copy it now" : "Copy it from the address bar";
    }
    setTimeout(() => (button.textContent = title), 2500);
  });
}

function showTexts() {
  const { paragraph, references, command, command_note: note } = content.methods;
  const texts = { thinned: content.thinned, "missing-curve": content.missing_curve, methods: paragraph, "command-note": note };
  for (const [id, text] of Object.entries(texts)) Object.assign(byId(id), { textContent: text, hidden: !text });
  byId("facts").append(...content.facts.map((fact) => tableRow(...fact)));
  byId("advice").append(...content.advice.map((text) => withWholeFlags("li", `${text}.`)));
  byId("references").append(...references.map((text) => element("li", text)));
  byId("command").append(...command.split("\n").map((line) => withWholeFlags("div", line)));
  byId("papers").hidden = !references.length;
  byId("repeat").hidden = !command;
  byId("copy-link").hidden = !hasAddress;
  copyOnClick("methods", () => paragraph);
  copyOnClick("references", () => references.join("\n"));
  copyOnClick("command", () => command);
  copyOnClick("link", () => {
    writeLink();
    return location.href;
  });
}
