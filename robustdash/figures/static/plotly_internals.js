// All that we use of plotly.js beyond its documented interface. Check it before allowing a newer Plotly.

export const axisName = (id) => `${id[0]}axis${id.slice(1)}`;

// An axis as it is now drawn, by an id such as "x2". Its pixels count from `offset`, where the axis starts.
// A "value" is as a trace has it, an "end" is as a range or an annotation has it, and a "number" is a value
// with dates as milliseconds.
export function axisOf(plot, id) {
  const name = axisName(id);
  const axis = plot._fullLayout[name];
  return {
    name,
    type: axis.type,
    range: [...axis.range],
    linearRange: axis.range.map((end) => axis.r2l(end)),
    offset: axis._offset,
    length: axis._length,
    pixelOfValue: (value) => axis.d2p(value),
    pixelOfNumber: (number) => axis.c2p(number),
    valueOfPixel: (pixel) => axis.p2d(pixel),
    endOfValue: (value) => axis.d2r(value),
    numberOfEnd: (end) => axis.r2c(end),
  };
}

export const drawnSize = (plot) => ({ width: plot._fullLayout.width, height: plot._fullLayout.height });

// Plotly covers the inside of each panel with one element, which takes the pointer's events.
export const isInsidePanel = (node) => node.matches(".nsewdrag");
export const xAxisOfPanel = (node) => node.dataset.subplot.split("y")[0];
