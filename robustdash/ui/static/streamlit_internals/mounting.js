// When a component begins and ends. Streamlit calls a component's default export again whenever its data
// changes, and each call returns a function that cleans up.

const mounted = new WeakMap();

// What `mount` returned the first time that this was called for the parent element.
export function mountOnce(parent, mount) {
  if (!mounted.has(parent)) mounted.set(parent, mount());
  return mounted.get(parent);
}

// The function for a default export to return. It calls `cleanUp` only if the component has left the page.
// Streamlit also calls it when new data overtakes a call that is under way, and cleaning up then would throw
// away what the user is doing.
export function whenRemoved(parent, cleanUp) {
  return () => {
    if (parent.isConnected) return;
    mounted.delete(parent);
    cleanUp();
  };
}
