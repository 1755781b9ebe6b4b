import { open } from '../support/kit.js';
import { stage } from '../support/stage.js';

export * from '../support/kit.js';

/** `os` is a task on MVS at 10.0.0.1, and `peer` a Linux process at 10.0.0.2. */
export function mvs(t, network) {
  return stage(t, 'mvs', network);
}

/** The same, with `os` on a host at 10.0.0.3 that has these settings. */
export function site(t, settings, personality = 'mvs') {
  const opened = stage(t, personality);
  const os = opened.network.addHost({ personality, address: '10.0.0.3/24', settings }).spawn();
  return { ...opened, os, c: os.constants };
}

export const assoc = (os) => open(os, 'AF_INET', 'SOCK_ASSOC');
