// Saves a plot as a PNG or SVG file. An image has no page around it, so it gets a title, a key and a
// background.

import { colourOfClass, isLinked } from "./styling.js";
import { escapeText, shorten } from "./text.js";

// Canvas rows are saved with this many pixels for each pixel on the screen, along each axis.
const IMAGE_FINENESS = 3;

function legendEntry(name, marker) {
  return { x: [null], y: [null], mode: "markers", name, marker: { size: 9, ...marker } };
}

// Empty traces that make the key to the verdicts, and a second legend for any colouring.
function legendEntries(marks, colouring, look) {
  if (!colouring) return marks.map(({ name, color, symbol }) => legendEntry(name, { color, symbol }));
  const verdicts = marks.map(({ name, symbol }) =>
    legendEntry(name, { color: look.ink, symbol: `${symbol}-open` })
  );
  const classes = colouring.classes.map((colourClass) => {
    const marker = { color: colourOfClass(colourClass, look), symbol: "square", size: 12 };
    return { ...legendEntry(escapeText(shorten(colourClass.name, 30)), marker), legend: "legend2" };
  });
  return [...verdicts, ...classes];
}

export function saveImage(plot, marks, colouring, look, format) {
  const { figure } = plot;
  const layout = {
    ...structuredClone(plot.layout),
    title: { text: escapeText(figure.title), x: 0.02 },
    paper_bgcolor: look.paper,
    margin: { l: 60, r: 20, t: 90, b: 50 },
    showlegend: true,
    images: [],
  };
  if (colouring) {
    layout.legend2 = {
      title: { text: escapeText(shorten(colouring.column, 30)) },
      x: 1.02,
      y: 1,
      yanchor: "top",
      orientation: "v",
    };
  }
  const width = Math.max(plot.clientWidth, 760) + (colouring ? 160 : 0);
  const height = figure.layout.height + 120;

  const data = [...plot.data];
  const stretch = (IMAGE_FINENESS * width) / plot.clientWidth;
  for (const panel of plot.canvasRows?.panels ?? []) {
    // The picture fills its panel, so the axes must keep the ranges that it was painted for.
    for (const axis of [panel.xAxis, panel.yAxis]) {
      Object.assign(layout[axis.name], { range: axis.range, autorange: false });
    }
    const { image, trace } = panel.exported(
      Math.round(panel.width * stretch),
      Math.round(panel.height * IMAGE_FINENESS),
      plot.canvasRows.style,
    );
    layout.images.push(image);
    data.push(trace);
  }
  data.push(...legendEntries(figure.data.some(isLinked) ? marks : [], colouring, look));
  return window.Plotly.downloadImage({ data, layout }, {
    format,
    filename: figure.key,
    width,
    height,
    scale: format === "png" ? 2 : 1,
  });
}
