// The line beside the form's button: the progress, the link to the page, or word that the kernel is gone.
//
// Only the kernel knows whether the page still fits the form, and it may be busy or dead. So any input
// takes the link away here, and sends a receipt after it. The link can return only with that receipt.
const GONE = ["restarting", "autorestarting", "terminating", "dead"];

function render({ model, el }) {
  const line = document.createElement("div");
  const warning = Object.assign(document.createElement("div"), { className: "allee-alert allee-lost" });
  warning.setAttribute("role", "alert");
  const kernel = model.widget_manager?.kernel; // Colab offers none, and tells of a lost kernel itself
  let awaited = null;
  let isGone = false; // a kernel that is started again knows nothing of this form

  const isLost = () => isGone || (kernel !== undefined && kernel?.connectionStatus !== "connected");

  function draw() {
    line.innerHTML = model.get("value");
    line.classList.toggle("allee-unconfirmed", awaited !== null);
    if (awaited !== null) line.querySelector("a[download]")?.remove();
    if (isLost()) line.querySelector(":scope > :not(a[download])")?.remove();
    warning.textContent = model.get("if_lost");
    if (!isLost()) warning.remove();
    else if (!warning.isConnected) el.append(warning);
  }

  function onInput({ type, target }) {
    if (!el.closest(".allee-form")?.querySelector(".allee-inputs").contains(target)) return;
    if (type === "click" && !target.closest(".widget-button")) return;
    const receipt = (awaited = Math.random());
    draw();
    if (isGone) return;
    if (target.type === "text") model.send({ typed: true }); // some boxes send nothing until Enter
    setTimeout(() => model.send({ receipt })); // after the widget has sent its own message
  }

  function onKernel() {
    isGone ||= kernel.isDisposed || GONE.includes(kernel.status);
    draw();
  }

  model.on("msg:custom", ({ receipt }) => {
    if (receipt !== awaited) return;
    awaited = null;
    draw();
  });
  model.on("change:value", draw);
  const events = ["input", "click"];
  const signals = [kernel?.statusChanged, kernel?.connectionStatusChanged, kernel?.disposed];
  for (const type of events) document.addEventListener(type, onInput, true);
  for (const signal of signals) signal?.connect(onKernel);
  el.append(line);
  draw();

  return () => {
    for (const type of events) document.removeEventListener(type, onInput, true);
    for (const signal of signals) signal?.disconnect(onKernel);
  };
}

export default { render };
