// What our components need from the Streamlit page around it.

const ownUrl = (path) => new URL(`robustdash/${path}`, serverAddress()).href;
const ask = (path) => fetch(ownUrl(path), { cache: "no-store" });

function loadPlotly() {
  window.robustdashPlotly ??= new Promise((resolve, reject) => {
    document.head.append(Object.assign(document.createElement("script"), { src: ownUrl("plotly.min.js"), onload: resolve, onerror: reject }));
  });
  return window.robustdashPlotly;
}

function lookOf(node, scale, revision) {
  const style = getComputedStyle(node);
  const [ink, paper, font] = ["text-color", "background-color", "font"].map((name) => style.getPropertyValue(`--st-${name}`).trim());
  return { ink, paper, font, scale, revision };
}
