import { closeSync, openSync, writeFileSync } from 'node:fs';
import { parseAddress, parseSubnet } from '../../core/wire/address.js';
import { cFunction, checked } from '../libc/libc.js';
import {
  addAddress,
  addCable,
  bringUp,
  changeRoute,
  isLocal,
  isRunning,
  removeInterface,
  type Route,
} from './netlink.js';
import { openTun } from './tun.js';

const unshare = cFunction('int unshare(int)');
const setns = cFunction('int setns(int, int)');
const usleep = cFunction('int usleep(int)');

const CLONE_NEWNET = 0x40000000;
const CURRENT = '/proc/thread-self/ns/net';
const [LOOPBACK_INDEX, LOOPBACK_MTU] = [1, 65_536];
const LINK_NAME = 'eth0';
export const LINK_INDEX = 2;
/** On most machines the default route serves these. */
const WHOLE_LINK = ['224.0.0.0/4', '255.255.255.255/32'];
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
  private readonly routes = new Set<Route>(WHOLE_LINK.map((subnet) => ({ destination: parseSubnet(subnet) })));

  constructor() {
    home ??= openSync(CURRENT, 'r');
    checked(unshare(CLONE_NEWNET), 'make a network namespace');
    try {
      bringUp(LOOPBACK_INDEX, LOOPBACK_MTU);
      // A new namespace inherits the machine's choice. BBR sends from a timer, so no two runs would be alike.
      trySetting('ipv4/tcp_congestion_control', 'cubic', 'reno');
      // The only packets on the link should be the scenario's.
      trySetting('ipv6/conf/default/router_solicitations', '0');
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

  /** Joins this namespace to another by a cable. Each end must then be configured. */
  connect(other: Namespace, mtu: number): void {
    this.visit(() => addCable(LINK_NAME, LINK_INDEX, other.fd));
    for (const end of [this, other]) end.visit(() => bringUp(LINK_INDEX, mtu));
  }

  /** Takes the cable away, at both ends. */
  disconnect(): void {
    this.visit(() => removeInterface(LINK_INDEX));
  }

  /** Makes a TUN device in the place of the cable. @returns its descriptor */
  openTun(mtu: number): number {
    return this.visit(() => {
      const fd = openTun(LINK_NAME, LINK_INDEX);
      bringUp(LINK_INDEX, mtu);
      return fd;
    });
  }

  /** Gives its end of the link addresses and routes, and returns once they work. */
  configure(addresses: readonly string[]): void {
    this.visit(() => {
      waitUntil(() => isRunning(LINK_INDEX));
      for (const address of addresses.map((text) => parseAddress(text))) {
        addAddress(LINK_INDEX, address);
        waitUntil(() => isLocal(address));
      }
      for (const route of this.routes) changeRoute('add', LINK_INDEX, route);
    });
  }

  /** @returns a function that removes it */
  addRoute(route: Route): () => void {
    this.visit(() => changeRoute('add', LINK_INDEX, route));
    this.routes.add(route);
    return () => {
      if (this.routes.delete(route)) this.visit(() => changeRoute('remove', LINK_INDEX, route));
    };
  }

  close(): void {
    this.routes.clear();
    closeSync(this.fd);
  }
}

function waitUntil(isReady: () => boolean): void {
  const deadline = performance.now() + CARRIER_WAIT_MS;
  while (!isReady()) {
    if (performance.now() > deadline) throw new Error('The link between the network namespaces did not come up.');
    usleep(200);
  }
}

/** Sets the first of the values that the machine allows in a namespace. /proc/sys may also be read-only. */
function trySetting(name: string, ...values: string[]): void {
  for (const value of values) {
    try {
      return writeFileSync(`/proc/sys/net/${name}`, value);
    } catch {
      continue;
    }
  }
}
