// A row of tick boxes. One widget draws them all, as a long series has hundreds.
function render({ model, el }) {
  const group = document.createElement("fieldset");

  function tick() {
    for (const box of group.querySelectorAll("input")) box.checked = model.get("value").includes(box.value);
  }

  function draw() {
    const focused = group.querySelector(":focus")?.value;
    const legend = Object.assign(document.createElement("legend"), { textContent: model.get("question") });
    const labels = model.get("options").map((value) => {
      const label = document.createElement("label");
      const input = Object.assign(document.createElement("input"), { type: "checkbox", value });
      input.dataset.lmSuppressShortcuts = true; // JupyterLab would take the arrow keys for itself
      label.append(input, value);
      return label;
    });
    group.replaceChildren(legend, ...labels);
    group.hidden = !labels.length;
    tick();
    [...group.elements].find((box) => box.value === focused)?.focus();
  }

  group.onchange = ({ target }) => model.send({ option: target.value, ticked: target.checked });
  model.on("change:options", draw);
  model.on("change:value", tick);
  model.on("msg:custom", tick);
  draw();
  el.append(group);
}

export default { render };
