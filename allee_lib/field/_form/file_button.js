// A Jupyter server drops a message of over 10 MB without a word. So a file goes in pieces,
// and of one that is too large, only the name and the size go.
const PIECE = 4_000_000;

async function send(model, file) {
  const about = { name: file.name, size: file.size };
  if (file.size > model.get("limit")) return model.send(about);
  const contents = await file.arrayBuffer();
  let start = 0;
  do {
    model.send({ ...about, start }, undefined, [contents.slice(start, start + PIECE)]);
    start += PIECE;
  } while (start < contents.byteLength);
}

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  input.onchange = async () => {
    if (input.files.length) await send(model, input.files[0]);
    el.dispatchEvent(new Event("input", { bubbles: true })); // for status.js, now that the file has gone
    input.value = ""; // or the same file could not be chosen again
  };
  const button = document.createElement("button");
  button.className = "jupyter-widgets jupyter-button mod-primary";
  button.textContent = "Choose a file";
  button.onclick = () => input.click();
  el.append(button, input);
}

export default { render };
