// What any component that draws with Plotly needs from the Streamlit page around it.

function loadPlotly() {
  window.robustdashPlotly ??= new Promise((resolve, reject) => {
    document.head.append(Object.assign(document.createElement("script"), { src: ".PLOTLY_URL", onload: resolve, onerror: reject }));
  });
  return window.robustdashPlotly;
}

function lookOf(node, scale, revision) {
  const style = getComputedStyle(node);
  const [ink, paper, font] = ["text-color", "background-color", "font"].map((name) => style.getPropertyValue(`--st-${name}`).trim());
  return { ink, paper, font, scale, revision };
}
