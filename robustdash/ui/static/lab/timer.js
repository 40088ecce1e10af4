// Asks the server for one more run, after a pause. A new run cancels the one under way, and with it a
// click that it was about to handle, so the timer gives way to the user.

import { mountOnce, whenRemoved } from "../streamlit_internals/mounting.js";

// The timer doesn't fire within this many milliseconds of a click or a key.
const QUIET = 1000;
let lastTouched = -Infinity;
for (const kind of ["pointerdown", "pointerup", "keydown"]) {
  addEventListener(kind, () => (lastTouched = performance.now()), true);
}

export default function ({ data, parentElement, setStateValue }) {
  const timer = mountOnce(parentElement, () => ({ id: undefined }));
  const wait = (milliseconds) => (timer.id = setTimeout(tick, milliseconds));
  function tick() {
    if (performance.now() < lastTouched + QUIET) wait(50);
    else setStateValue("tick", data.tick);
  }
  clearTimeout(timer.id);
  wait(1000 * data.seconds);
  return whenRemoved(parentElement, () => clearTimeout(timer.id));
}
