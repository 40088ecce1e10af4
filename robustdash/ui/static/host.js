// What our components need from the Streamlit page around them: the server's routes, Plotly, and the theme.

import { element } from "../../figures/static/element.js";
import { serverAddress } from "./streamlit_internals/page.js";

// The address of one of the routes in routes.py.
export const ownUrl = (path) => new URL(`robustdash/${path}`, serverAddress()).href;
export const askServer = (path) => fetch(ownUrl(path), { cache: "no-store" });

// Promises that Plotly is loaded. All the components on a page share one load.
export function loadPlotly() {
  window.robustdashPlotly ??= new Promise((resolve, reject) => {
    const script = element("script");
    Object.assign(script, { src: ownUrl("plotly.min.js"), onload: resolve, onerror: reject });
    window.document.head.append(script);
  });
  return window.robustdashPlotly;
}

// The `look` that styling.js describes, with the colours and font of Streamlit's theme at this node.
export function lookOf(node, scale, revision) {
  const style = window.getComputedStyle(node);
  const themed = (name) => style.getPropertyValue(`--st-${name}`).trim();
  return {
    ink: themed("text-color"),
    paper: themed("background-color"),
    font: themed("font"),
    scale,
    revision,
  };
}
