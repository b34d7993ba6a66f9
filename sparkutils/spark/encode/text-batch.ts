// Columns of text, written straight into Arrow's buffers. Rows that waited as objects would take many times the memory.
import * as arrow from 'apache-arrow';

export class TextBatch {
  /** About what it takes. */
  bytes = 0;
  private rows = 0;
  private readonly columns: TextColumn[];

  constructor(private readonly names: readonly string[]) {
    this.columns = names.map(() => new TextColumn());
  }

  add(row: readonly (string | null)[]): void {
    this.columns.forEach((column, place) => (this.bytes += 4 + column.set(this.rows, row[place] ?? null)));
    this.rows++;
  }

  /** The rows as an Arrow stream. The batch is then empty again. */
  take(): Uint8Array {
    const children = this.columns.map((column) => column.dataOf(this.rows));
    const type = new arrow.Struct(this.names.map((name) => new arrow.Field(name, new arrow.Utf8(), true)));
    const data = arrow.makeData({ type, length: this.rows, nullCount: 0, children });
    [this.rows, this.bytes] = [0, 0];
    return arrow.tableToIPC(new arrow.Table(new arrow.RecordBatch(new arrow.Schema(type.children), data)), 'stream');
  }
}

class TextColumn {
  private text = Buffer.alloc(256);
  private ends = new Int32Array(64);
  private present = new Uint8Array(8);

  /** Rows are set in their order. It returns the value's bytes. */
  set(row: number, value: string | null): number {
    if (row + 1 === this.ends.length) this.addRoomForRows();
    const start = this.ends[row] ?? 0;
    const most = start + 3 * (value?.length ?? 0);
    if (most > this.text.length) this.text = Buffer.concat([this.text], Math.max(most, 2 * this.text.length));
    const size = value === null ? 0 : this.text.write(value, start);
    this.ends[row + 1] = start + size;
    const others = row % 8 === 0 ? 0 : (this.present[row >> 3] ?? 0);
    this.present[row >> 3] = others | (Number(value !== null) << (row & 7));
    return size;
  }

  dataOf(rows: number): arrow.Data {
    return arrow.makeData({
      type: new arrow.Utf8(),
      length: rows,
      nullBitmap: this.present.subarray(0, Math.ceil(rows / 8)),
      valueOffsets: this.ends.subarray(0, rows + 1),
      data: this.text.subarray(0, this.ends[rows]),
    });
  }

  private addRoomForRows(): void {
    const { ends, present } = this;
    [this.ends, this.present] = [new Int32Array(2 * ends.length), new Uint8Array(2 * present.length)];
    this.ends.set(ends);
    this.present.set(present);
  }
}
