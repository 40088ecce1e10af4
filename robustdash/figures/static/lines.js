// A figure may list lines down its y axis that each stand for some rows, as the treatments of a claim do. Its first
// shapes are then a band behind each line.

import { axisOf } from "./plotly_internals.js";
import { sameRows, unpackSelection } from "./selection.js";

const BAND_OPACITY = 0.16;

// The rows of the line that a click is level with, whether on its name, its interval or its figures, or null.
export function rowsOfClickedLine(plot, event) {
  if (!plot.figure?.lineRows.length) return null;
  const axis = axisOf(plot, "y");
  const line = Math.round(axis.valueOfPixel(event.clientY - plot.getBoundingClientRect().top - axis.offset));
  const packed = plot.figure.lineRows[line];
  return packed ? [...unpackSelection(packed)] : null;
}

// Shades each line whose rows are just the selected ones.
export async function lightLines(plot, selected) {
  const bands = plot.figure.lineRows.map((packed, line) => {
    const isLit = selected.size > 0 && sameRows(unpackSelection(packed), selected);
    return [`shapes[${line}].opacity`, isLit ? BAND_OPACITY : 0];
  });
  if (bands.length) await window.Plotly.relayout(plot, Object.fromEntries(bands));
}
