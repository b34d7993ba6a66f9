/** Writers outside a pipeline hold no lease, so at least those of one process take turns at each table. */
export class TableLocks {
  private readonly last = new Map<string, Promise<unknown>>();

  async hold<T>(table: string, work: () => Promise<T>): Promise<T> {
    const own = this.last.get(table)?.then(work, work) ?? work();
    this.last.set(table, own);
    try {
      return await own;
    } finally {
      if (this.last.get(table) === own) this.last.delete(table);
    }
  }
}
