// Paints points straight into pixels. A canvas's own drawing calls are too slow for tens of thousands.

const LEAST_OPACITY = 0.7; // of a lone point; the densest place is opaque,
const DEEPEST = 0.6; // and its colour is mixed this far towards the ink
const OUTLINES = {
  "triangle-up": [[0, -1], [1.15, 0.6], [-1.15, 0.6]],
  diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
};

const scratch = () => Object.assign(document.createElement("canvas"), { width: 128, height: 128 }).getContext("2d", { willReadFrequently: true });
const remembered = (cache, key, make) => cache.get(key) ?? cache.set(key, make()).get(key);

const RGBS = new Map();
export function rgbOf(colour) {
  return remembered(RGBS, colour, () => {
    const context = Object.assign(scratch(), { fillStyle: colour });
    context.fillRect(0, 0, 1, 1);
    return [...context.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  });
}

// The pixels that a symbol covers, as offsets from its centre, and how much of each.
const STAMPS = new Map();
export function stampOf(symbol, radius) {
  return remembered(STAMPS, `${symbol} ${radius}`, () => {
    const [context, reach] = [scratch(), Math.min(Math.ceil(1.3 * radius), 63)];
    context.translate(reach + 0.5, reach + 0.5);
    if (symbol in OUTLINES) for (const [x, y] of OUTLINES[symbol]) context.lineTo(x * radius, y * radius);
    else context.arc(0, 0, radius, 0, 2 * Math.PI);
    context.fill();
    const side = 2 * reach + 1;
    const { data } = context.getImageData(0, 0, side, side);
    const stamp = { reach, dx: [], dy: [], cover: [] };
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
      const across = x + dx[k], down = y + dy[k];
      if (across >= 0 && across < width && down >= 0 && down < height) this.blend(down * width + across, red, green, blue, opacity * cover[k]);
    }
  }

  // Each pixel's total, over the dots that cover it, of what `weights` holds at the dots' centres.
  spread(weights, centres, { dx, dy, cover }) {
    const { width, height } = this;
    const totals = new Float32Array(width * height);
    for (const centre of centres) {
      const x = centre % width, y = (centre - x) / width, weight = weights[centre];
      for (let k = 0; k < cover.length; k++) {
        const across = x + dx[k], down = y + dy[k];
        if (across >= 0 && across < width && down >= 0 && down < height) totals[down * width + across] += weight * cover[k];
      }
    }
    return totals;
  }

  // Dots at these pixels, which deepen with the logarithm of how many overlap. Given `colours`, one for each, they mix.
  density(pixels, dot, { colour, colours, ink, opacity }) {
    const counts = new Float32Array(this.width * this.height);
    const centres = [];
    for (const pixel of pixels) if (counts[pixel]++ === 0) centres.push(pixel);
    const totals = this.spread(counts, centres, dot);
    const channels = colours && [0, 1, 2].map((channel) => {
      counts.fill(0);
      pixels.forEach((pixel, i) => (counts[pixel] += colours[i][channel]));
      return this.spread(counts, centres, dot);
    });
    const range = Math.log(centres.reduce((most, centre) => Math.max(most, totals[centre]), 8));
    for (let pixel = 0; pixel < totals.length; pixel++) {
      const total = totals[pixel];
      if (!total) continue;
      const depth = total > 1 ? Math.min(Math.log(total) / range, 1) : 0;
      const solid = opacity * Math.min(total, 1) * (LEAST_OPACITY + (1 - LEAST_OPACITY) * depth);
      const deep = DEEPEST * depth * depth;
      if (channels) this.blend(pixel, channels[0][pixel] / total, channels[1][pixel] / total, channels[2][pixel] / total, solid);
      else this.blend(pixel, colour[0] + deep * (ink[0] - colour[0]), colour[1] + deep * (ink[1] - colour[1]), colour[2] + deep * (ink[2] - colour[2]), solid);
    }
  }
}
