/** Lets work through in the order in which it came, while its weights together stay within a capacity. */
export class Semaphore {
  private used = 0;
  private readonly queue: { readonly weight: number; readonly admit: () => void }[] = [];

  constructor(private readonly capacity: number) {}

  async with<T>(work: () => Promise<T>, weight = 1): Promise<T> {
    await new Promise<void>((admit) => {
      this.queue.push({ weight, admit });
      this.admitWhatFits();
    });
    try {
      return await work();
    } finally {
      this.used -= weight;
      this.admitWhatFits();
    }
  }

  private admitWhatFits(): void {
    for (let next = this.queue[0]; next && this.used + next.weight <= this.capacity; next = this.queue[0]) {
      this.queue.shift();
      this.used += next.weight;
      next.admit();
    }
  }
}
