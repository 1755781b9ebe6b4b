interface Linked<T> {
  earlier: T | undefined;
  later: T | undefined;
}

/** Items in the order in which they were added. They carry their own links, so unlike a `Set` it never allocates. */
export class Chain<T extends Linked<T>> {
  first: T | undefined = undefined;
  last: T | undefined = undefined;

  add(item: T): void {
    item.earlier = this.last;
    if (this.last !== undefined) this.last.later = item;
    else this.first = item;
    this.last = item;
  }

  /** @param earlier an item of the chain, or none for the front */
  addAfter(earlier: T | undefined, item: T): void {
    const later = earlier === undefined ? this.first : earlier.later;
    item.earlier = earlier;
    item.later = later;
    if (earlier !== undefined) earlier.later = item;
    else this.first = item;
    if (later !== undefined) later.earlier = item;
    else this.last = item;
  }

  /** The item must be in the chain. */
  delete(item: T): void {
    const { earlier, later } = item;
    if (earlier !== undefined) earlier.later = later;
    else this.first = later;
    if (later !== undefined) later.earlier = earlier;
    else this.last = earlier;
    item.earlier = item.later = undefined;
  }

  *[Symbol.iterator](): IterableIterator<T> {
    for (let item = this.first; item; item = item.later) yield item;
  }
}
