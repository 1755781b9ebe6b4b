import { closeSync, openSync, writeFileSync } from 'node:fs';
import { parseAddress } from '../../core/wire/address.js';
import { cFunction, checked } from '../libc/libc.js';
import { addAddress, addCable, bringUp, isLocal, isRunning } from './netlink.js';

const unshare = cFunction('int unshare(int)');
const setns = cFunction('int setns(int, int)');
const usleep = cFunction('int usleep(int)');

const CLONE_NEWNET = 0x40000000;
const CURRENT = '/proc/thread-self/ns/net';
const [LOOPBACK_INDEX, CABLE_INDEX] = [1, 2];
const CARRIER_WAIT_MS = 5000;

let home: number | undefined;

function goHome(): void {
  checked(setns(home as number, CLONE_NEWNET), 'return to the network namespace of this program');
}

/** Whether this program may make network namespaces. It must also be able to come back from them. */
export function canMakeNamespaces(): boolean {
  home ??= openSync(CURRENT, 'r');
  if (setns(home, CLONE_NEWNET) !== 0 || unshare(CLONE_NEWNET) !== 0) return false;
  goHome();
  return true;
}

/** A network namespace of our own. A socket stays in the one where it was made, so a thread only ever visits. */
export class Namespace {
  private readonly fd: number;

  constructor() {
    home ??= openSync(CURRENT, 'r');
    checked(unshare(CLONE_NEWNET), 'make a network namespace');
    try {
      bringUp(LOOPBACK_INDEX);
      turnOffPacing();
      this.fd = openSync(CURRENT, 'r');
    } finally {
      goHome();
    }
  }

  visit<T>(action: () => T): T {
    checked(setns(this.fd, CLONE_NEWNET), 'enter a network namespace');
    try {
      return action();
    } finally {
      goHome();
    }
  }

  /** Joins this namespace to another by a link called eth0, and returns once it carries packets. */
  link(addresses: readonly string[], other: Namespace, otherAddresses: readonly string[]): void {
    this.visit(() => addCable('eth0', CABLE_INDEX, other.fd));
    for (const end of [this, other]) end.visit(() => bringUp(CABLE_INDEX));
    this.configure(addresses);
    other.configure(otherAddresses);
  }

  close(): void {
    closeSync(this.fd);
  }

  private configure(addresses: readonly string[]): void {
    this.visit(() => {
      waitUntil(() => isRunning(CABLE_INDEX));
      for (const address of addresses.map((text) => parseAddress(text))) {
        addAddress(CABLE_INDEX, address);
        waitUntil(() => isLocal(address));
      }
    });
  }
}

function waitUntil(isReady: () => boolean): void {
  const deadline = performance.now() + CARRIER_WAIT_MS;
  while (!isReady()) {
    if (performance.now() > deadline) throw new Error('The link between the network namespaces did not come up.');
    usleep(200);
  }
}

/** A new namespace inherits the machine's congestion control. BBR sends from a timer, so no two runs would be alike. */
function turnOffPacing(): void {
  for (const algorithm of ['cubic', 'reno']) {
    try {
      return writeFileSync('/proc/sys/net/ipv4/tcp_congestion_control', algorithm);
    } catch {
      // The machine does not offer it to namespaces, or /proc/sys is read-only.
    }
  }
}
