// Makes the elements of the page.

// The text is set as text, so any markup in it is shown and not obeyed.
export function element(tag, className, text) {
  const node = window.document.createElement(tag);
  if (className) node.className = className;
  if (text !== undefined) node.textContent = text;
  return node;
}
