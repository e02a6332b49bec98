// A list of ways to settle a doubt. The arrow keys only move in it: a click, Space or Enter chooses.
function render({ model, el }) {
  const group = document.createElement("fieldset");
  const name = `ways-${Math.random()}`;
  let isMoving = false; // a browser reports an arrow key as a click

  function draw() {
    const hadFocus = group.contains(document.activeElement);
    const legend = Object.assign(document.createElement("legend"), { textContent: model.get("question") });
    const labels = model.get("options").map((value) => {
      const label = document.createElement("label");
      const input = Object.assign(document.createElement("input"), { type: "radio", name, value });
      input.dataset.lmSuppressShortcuts = true; // JupyterLab would take the arrow keys for itself
      label.append(input, value);
      return label;
    });
    group.replaceChildren(legend, ...labels);
    group.hidden = !labels.length;
    if (hadFocus) (group.elements[0] ?? el.closest(".allee-form").querySelector(".allee-undo")).focus();
  }

  function choose(radio) {
    model.send({ option: radio.value });
    radio.dispatchEvent(new Event("input", { bubbles: true })); // for status.js
  }

  group.onkeydown = (event) => {
    isMoving = event.key.startsWith("Arrow");
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    if (!event.repeat) choose(event.target);
  };
  group.onkeyup = group.onpointerdown = () => (isMoving = false);
  group.onclick = ({ target }) => {
    if (target.type === "radio" && !isMoving) choose(target);
  };
  model.on("change:options", draw);
  draw();
  el.append(group);
}

export default { render };
