// Reads the bytes that packed_rows.py packs: parallel arrays over the rows that are painted on canvases.

export class PackedRows {
  // `layout` has the number of rows, and the byte at which each array starts.
  constructor(buffer, layout) {
    const { count } = layout;
    this.buffer = buffer;
    this.count = count;
    this.ids = new Int32Array(buffer, layout.ids, count);
    this.marks = new Uint8Array(buffer, layout.marks, count);
    this.classes = layout.classes === null ? null : new Uint8Array(buffer, layout.classes, count);
  }

  // One coordinate of every row, still as packed: its value is `centre + unit * packed`.
  coordinate({ start }) {
    return new Float32Array(this.buffer, start, this.count);
  }

  // For each packed row, 1 if it is selected. The last answer is kept, since every panel asks the same.
  selectionMask(selected) {
    if (this.maskedSelection !== selected) {
      this.maskedSelection = selected;
      this.mask = new Uint8Array(this.count);
      if (selected.size) {
        for (let i = 0; i < this.count; i++) this.mask[i] = selected.has(this.ids[i]);
      }
    }
    return this.mask;
  }
}
