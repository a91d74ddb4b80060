const FRESH_MS = 600_000;
const MAX_FACTS = 2000;

/** A map of a bounded size, which drops what was used longest ago. */
export class Recent<T> {
  #entries = new Map<string, { value: T; size: number }>();

  constructor(private room: number) {}

  get(key: string): T | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.value;
  }

  set(key: string, value: T, size = 1): void {
    this.#drop(key);
    this.#entries.set(key, { value, size });
    this.room -= size;
    for (const oldest of this.#entries.keys()) {
      if (this.room >= 0) break;
      this.#drop(oldest);
    }
  }

  #drop(key: string): void {
    this.room += this.#entries.get(key)?.size ?? 0;
    this.#entries.delete(key);
  }
}

/** What seldom changes, such as who may write. Each fact is asked for once in ten minutes. */
export class Facts<T> {
  #known = new Recent<{ value: T; at: number }>(MAX_FACTS);

  get(key: string): T | undefined {
    const known = this.#known.get(key);
    return known && Math.abs(Date.now() - known.at) < FRESH_MS ? known.value : undefined;
  }

  set(key: string, value: T): T {
    this.#known.set(key, { value, at: Date.now() });
    return value;
  }

  async ask(key: string, find: () => Promise<T>): Promise<T> {
    return this.get(key) ?? this.set(key, await find());
  }
}
