// A row of tick boxes. One widget draws them all, as a long series has hundreds.
function render({ model, el }) {
  const group = document.createElement("fieldset");

  function tick() {
    for (const box of group.querySelectorAll("input")) box.checked = model.get("value").includes(box.value);
  }

  function draw() {
    const legend = Object.assign(document.createElement("legend"), { textContent: model.get("question") });
    const labels = model.get("options").map((value) => {
      const label = document.createElement("label");
      label.append(Object.assign(document.createElement("input"), { type: "checkbox", value }), value);
      return label;
    });
    group.replaceChildren(legend, ...labels);
    group.hidden = !labels.length;
    tick();
  }

  group.onchange = ({ target }) => model.send({ option: target.value, ticked: target.checked });
  model.on("change:options", draw);
  model.on("change:value", tick);
  model.on("msg:custom", tick);
  draw();
  el.append(group);
}

export default { render };
