// Asks the server for one more run, after a pause.

const timers = new WeakMap();

export default function ({ data, parentElement, setStateValue }) {
  clearTimeout(timers.get(parentElement));
  timers.set(parentElement, setTimeout(() => setStateValue("tick", data.tick), 1000 * data.seconds));
  return () => clearTimeout(timers.get(parentElement));
}
