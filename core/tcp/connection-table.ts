import { hashAddress, type IpAddress } from '../wire/address.js';

const FIRST_SIZE = 16;

interface Entry<T> {
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  /** The next in its bucket. */
  neighbour: T | undefined;
}

/** A host's connections by their endpoints. A key made for a `Map` would cost more than the rest of a lookup. */
export class ConnectionTable<T extends Entry<T>> {
  size = 0;
  private buckets = emptyBuckets<T>(FIRST_SIZE);

  /** @param salt keeps a peer from choosing endpoints that collide */
  constructor(private readonly salt: number) {}

  find(local: IpAddress, localPort: number, remote: IpAddress, remotePort: number): T | undefined {
    let found = this.buckets[this.bucketOf(localPort, remote, remotePort)];
    for (; found !== undefined; found = found.neighbour) {
      const hasPorts = found.localPort === localPort && found.remotePort === remotePort;
      if (hasPorts && found.remoteAddress === remote && found.localAddress === local) break;
    }
    return found;
  }

  add(connection: T): void {
    if (++this.size > this.buckets.length) this.resize(2 * this.buckets.length);
    this.link(connection);
  }

  remove(connection: T): void {
    const index = this.bucketOf(connection.localPort, connection.remoteAddress, connection.remotePort);
    let before = this.buckets[index];
    if (before === connection) this.buckets[index] = connection.neighbour;
    while (before && before.neighbour !== connection) before = before.neighbour;
    if (before) before.neighbour = connection.neighbour;
    connection.neighbour = undefined;
    if (--this.size < this.buckets.length / 8 && this.buckets.length > FIRST_SIZE) this.resize(this.buckets.length / 2);
  }

  all(): T[] {
    const connections: T[] = [];
    for (const first of this.buckets) for (let each = first; each; each = each.neighbour) connections.push(each);
    return connections;
  }

  private link(connection: T): void {
    const index = this.bucketOf(connection.localPort, connection.remoteAddress, connection.remotePort);
    connection.neighbour = this.buckets[index];
    this.buckets[index] = connection;
  }

  private resize(size: number): void {
    const connections = this.all();
    this.buckets = emptyBuckets(size);
    for (const connection of connections) this.link(connection);
  }

  private bucketOf(localPort: number, remote: IpAddress, remotePort: number): number {
    let hash = Math.imul(hashAddress(remote) ^ this.salt, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ ((localPort << 16) | remotePort), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return (hash ^ (hash >>> 16)) & (this.buckets.length - 1);
  }
}

function emptyBuckets<T>(size: number): (T | undefined)[] {
  return new Array<T | undefined>(size).fill(undefined);
}
