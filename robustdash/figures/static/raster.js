// Paints points straight into pixels. A canvas's own drawing calls are too slow for tens of thousands.
// A colour here is [red, green, blue], and a `pixel` is an index that counts along each line in turn.

import { element } from "./element.js";

// A lone dot of a density has this opacity, and the densest place is opaque.
const LEAST_OPACITY = 0.7;
// The colour of the densest place is mixed this far towards the ink.
const DEEPEST = 0.6;
// The corners of each symbol but the circle, for a radius of 1.
const OUTLINES = {
  "triangle-up": [[0, -1], [1.15, 0.6], [-1.15, 0.6]],
  diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
};

// A small canvas, on which the browser draws something so that its pixels can be read.
function scratchContext() {
  const canvas = Object.assign(element("canvas"), { width: 128, height: 128 });
  return canvas.getContext("2d", { willReadFrequently: true });
}

function remembered(cache, key, make) {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key);
}

const RGBS = new Map();

// The red, green and blue of any CSS colour.
export function rgbOf(colour) {
  return remembered(RGBS, colour, () => {
    const context = Object.assign(scratchContext(), { fillStyle: colour });
    context.fillRect(0, 0, 1, 1);
    return [...context.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  });
}

const STAMPS = new Map();

// A *stamp* lists the pixels that a symbol covers: their offsets `dx` and `dy` from its centre, and the share
// of each that it covers.
export function stampOf(symbol, radius) {
  return remembered(STAMPS, `${symbol} ${radius}`, () => {
    const context = scratchContext();
    const reach = Math.min(Math.ceil(1.3 * radius), 63);
    context.translate(reach + 0.5, reach + 0.5);
    if (symbol in OUTLINES) {
      for (const [x, y] of OUTLINES[symbol]) context.lineTo(x * radius, y * radius);
    } else {
      context.arc(0, 0, radius, 0, 2 * Math.PI);
    }
    context.fill();
    const side = 2 * reach + 1;
    const { data } = context.getImageData(0, 0, side, side);
    const stamp = { dx: [], dy: [], cover: [] };
    for (let k = 0; k < side * side; k++) {
      if (data[4 * k + 3] < 16) continue;
      stamp.dx.push((k % side) - reach);
      stamp.dy.push(Math.floor(k / side) - reach);
      stamp.cover.push(data[4 * k + 3] / 255);
    }
    return stamp;
  });
}

export class Raster {
  constructor(width, height) {
    Object.assign(this, { width, height, image: new ImageData(width, height) });
  }

  // Lays a colour over what the pixel already has.
  blend(pixel, red, green, blue, opacity) {
    const { data } = this.image;
    const at = 4 * pixel;
    const under = (data[at + 3] / 255) * (1 - opacity);
    const total = opacity + under;
    data[at] = (red * opacity + data[at] * under) / total;
    data[at + 1] = (green * opacity + data[at + 1] * under) / total;
    data[at + 2] = (blue * opacity + data[at + 2] * under) / total;
    data[at + 3] = 255 * total;
  }

  stamp(x, y, { dx, dy, cover }, [red, green, blue], opacity) {
    const { width, height } = this;
    for (let k = 0; k < cover.length; k++) {
      const across = x + dx[k];
      const down = y + dy[k];
      if (across < 0 || across >= width || down < 0 || down >= height) continue;
      this.blend(down * width + across, red, green, blue, opacity * cover[k]);
    }
  }

  // Spreads the weight at each of the `centres` over a dot around it, and returns each pixel's total.
  spread(weights, centres, { dx, dy, cover }) {
    const { width, height } = this;
    const totals = new Float32Array(width * height);
    for (const centre of centres) {
      const x = centre % width;
      const y = (centre - x) / width;
      const weight = weights[centre];
      for (let k = 0; k < cover.length; k++) {
        const across = x + dx[k];
        const down = y + dy[k];
        if (across < 0 || across >= width || down < 0 || down >= height) continue;
        totals[down * width + across] += weight * cover[k];
      }
    }
    return totals;
  }

  // Paints a dot at each of the pixels, in a colour that deepens with the logarithm of how many dots overlap.
  // If `colours` gives each dot its own, a pixel gets the mean colour of the dots that cover it instead.
  density(pixels, dot, { colour, colours, ink, opacity }) {
    const counts = new Float32Array(this.width * this.height);
    const centres = [];
    for (const pixel of pixels) if (counts[pixel]++ === 0) centres.push(pixel);
    const totals = this.spread(counts, centres, dot);
    // For red, green and blue, this has each pixel's total over the dots that cover it.
    const channels = colours && [0, 1, 2].map((channel) => {
      counts.fill(0);
      pixels.forEach((pixel, i) => (counts[pixel] += colours[i][channel]));
      return this.spread(counts, centres, dot);
    });
    // It takes at least 8 overlapping dots to reach the full depth.
    const densest = centres.reduce((most, centre) => Math.max(most, totals[centre]), 8);
    const logDensest = Math.log(densest);
    for (let pixel = 0; pixel < totals.length; pixel++) {
      const total = totals[pixel];
      if (!total) continue;
      const depth = total > 1 ? Math.min(Math.log(total) / logDensest, 1) : 0;
      const alpha = opacity * Math.min(total, 1) * (LEAST_OPACITY + (1 - LEAST_OPACITY) * depth);
      if (channels) {
        this.blend(
          pixel,
          channels[0][pixel] / total,
          channels[1][pixel] / total,
          channels[2][pixel] / total,
          alpha,
        );
      } else {
        const inkShare = DEEPEST * depth * depth;
        const red = colour[0] + inkShare * (ink[0] - colour[0]);
        const green = colour[1] + inkShare * (ink[1] - colour[1]);
        const blue = colour[2] + inkShare * (ink[2] - colour[2]);
        this.blend(pixel, red, green, blue, alpha);
      }
    }
  }
}
