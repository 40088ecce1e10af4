// A set of rows, as packed_rows.py packs it: listed if they are few, and else a bit for each row of the table.

const FEW_LISTED = 500;

function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

export function unpackRows({ ids, bits }) {
  const rows = new Set(ids);
  fromBase64(bits ?? "").forEach((byte, place) => {
    for (let bit = 0; byte >> bit; bit++) if ((byte >> bit) & 1) rows.add(8 * place + bit);
  });
  return rows;
}

export function packRows(ids) {
  if (ids.length <= FEW_LISTED) return { ids };
  const bytes = new Uint8Array((ids.reduce((a, b) => Math.max(a, b)) >> 3) + 1);
  for (const id of ids) bytes[id >> 3] |= 1 << (id & 7);
  return { bits: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) };
}

export function sameRows(some, others) {
  if (some.size !== others.size) return false;
  for (const id of some) if (!others.has(id)) return false;
  return true;
}

// A test of whether a point lies in a polygon, by the even–odd rule. Each point meets only the edges level with it.
export function insideTest(corners) {
  const edgesAt = new Map();
  corners.forEach(([x0, y0], k) => {
    const [x1, y1] = corners[(k + 1) % corners.length];
    for (let y = Math.floor(Math.min(y0, y1)); y <= Math.max(y0, y1); y++) {
      if (!edgesAt.has(y)) edgesAt.set(y, []);
      edgesAt.get(y).push([x0, y0, x1, y1]);
    }
  });
  return (x, y) => {
    let odd = false;
    for (const edge of edgesAt.get(Math.floor(y)) ?? []) {
      if (edge[1] > y !== edge[3] > y && x < edge[0] + ((y - edge[1]) / (edge[3] - edge[1])) * (edge[2] - edge[0])) odd = !odd;
    }
    return odd;
  };
}
