/** The newest items of a stream, each known by its number in that stream. */
export class History<T> {
  readonly #capacity: number;
  #items: T[] = [];
  #base = 0;
  /** The number that the next item will get. */
  next = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** The number of the oldest item that is kept. */
  get first(): number {
    return Math.max(this.#base, this.next - this.#capacity);
  }

  push(item: T): void {
    this.#items[(this.next++ - this.#base) % this.#capacity] = item;
  }

  /** `number` is at least `first` and below `next`. */
  at(number: number): T {
    return this.#items[(number - this.#base) % this.#capacity];
  }

  toArray(): T[] {
    return Array.from({ length: this.next - this.first }, (_, i) => this.at(this.first + i));
  }

  clear(): void {
    this.#items = [];
    this.#base = this.next;
  }
}
