// The user's table, scrolled to the first cell that a message names, or else to the first count.
function render({ model, el }) {
  function draw() {
    el.innerHTML = model.get("value");
    const sheet = el.querySelector(".allee-sheet");
    const cell = el.querySelector("td.flagged") ?? el.querySelector("td.count");
    if (!cell) return;
    const beyondTheRight = cell.offsetLeft + cell.offsetWidth - sheet.clientWidth;
    sheet.scrollTo(beyondTheRight, cell.offsetTop - sheet.clientHeight / 2);
  }

  model.on("change:value", draw);
  draw();
}

export default { render };
