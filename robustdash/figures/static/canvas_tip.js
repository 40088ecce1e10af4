// The hover label of a row on a canvas, which Plotly knows nothing of.

import { element } from "./element.js";

// The pointer must rest on a row for this many milliseconds before the server is asked about it.
const TIP_DELAY = 60;

export class CanvasTip {
  // `describe(id)` promises the label's HTML, in which users' text must be escaped.
  constructor(plot, describe) {
    this.plot = plot;
    this.describe = describe;
    this.node = plot.appendChild(element("div", "rd-tip"));
    this.node.hidden = true;
  }

  // `point` is as `CanvasRows.pointedAt` gives it. Null hides the label.
  show(point, markName) {
    if (point?.id === this.point?.id && point?.x === this.point?.x) return;
    this.point = point;
    this.node.hidden = !point;
    if (!point) return;
    // The label is moved towards the middle of the plot, so that it stays within it.
    const shiftX = point.x > this.plot.clientWidth / 2 ? "calc(-100% - 12px)" : "12px";
    const shiftY = `${-100 * (point.y / this.plot.clientHeight)}%`;
    Object.assign(this.node.style, {
      left: `${point.x}px`,
      top: `${point.y}px`,
      translate: `${shiftX} ${shiftY}`,
    });
    this.node.innerHTML = `<b>row ${point.id + 1}</b> · ${markName}`;
    setTimeout(async () => {
      if (this.point !== point) return;
      const html = await this.describe(point.id);
      if (html && this.point === point) this.node.innerHTML = html;
    }, TIP_DELAY);
  }
}
