// Asks the server for one more run, after a pause. A new run cancels the one under way, and with it a
// click that it was about to handle, so the timer gives way to the user.

const QUIET = 1000; // milliseconds after a click or a key
const timers = new WeakMap();
let touched = -Infinity;
for (const kind of ["pointerdown", "pointerup", "keydown"]) addEventListener(kind, () => (touched = performance.now()), true);

export default function ({ data, parentElement, setStateValue }) {
  const wait = (milliseconds) => timers.set(parentElement, setTimeout(tick, milliseconds));
  function tick() {
    performance.now() < touched + QUIET ? wait(50) : setStateValue("tick", data.tick);
  }
  clearTimeout(timers.get(parentElement));
  wait(1000 * data.seconds);
  return () => clearTimeout(timers.get(parentElement));
}
