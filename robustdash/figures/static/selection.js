// A set of selected rows, packed as packed_rows.py does it: as a list of ids if they are few, and otherwise
// as one bit for each row of the table, in base 64.

const FEW_LISTED = 500;

// The report's templates use this too, for the packed rows that they hold.
function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

export function unpackSelection({ ids, bits }) {
  const rows = new Set(ids);
  fromBase64(bits ?? "").forEach((byte, place) => {
    for (let bit = 0; byte >> bit; bit++) {
      if ((byte >> bit) & 1) rows.add(8 * place + bit);
    }
  });
  return rows;
}

export function packSelection(ids) {
  if (ids.length <= FEW_LISTED) return { ids };
  const largest = ids.reduce((a, b) => Math.max(a, b));
  const bytes = new Uint8Array((largest >> 3) + 1);
  for (const id of ids) bytes[id >> 3] |= 1 << (id & 7);
  return { bits: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) };
}

export function sameRows(some, others) {
  if (some.size !== others.size) return false;
  for (const id of some) if (!others.has(id)) return false;
  return true;
}
