// What our components need from the Streamlit page around it.

import { serverAddress } from "./streamlit_internals/page.js";

export const ownUrl = (path) => new URL(`robustdash/${path}`, serverAddress()).href;
export const ask = (path) => fetch(ownUrl(path), { cache: "no-store" });

export function loadPlotly() {
  window.robustdashPlotly ??= new Promise((resolve, reject) => {
    document.head.append(Object.assign(document.createElement("script"), { src: ownUrl("plotly.min.js"), onload: resolve, onerror: reject }));
  });
  return window.robustdashPlotly;
}

export function lookOf(node, scale, revision) {
  const style = getComputedStyle(node);
  const [ink, paper, font] = ["text-color", "background-color", "font"].map((name) => style.getPropertyValue(`--st-${name}`).trim());
  return { ink, paper, font, scale, revision };
}
