// The clock, event loop and entropy of the JavaScript runtime, which may be Node or a browser.
import type { Environment } from '../core/clock/environment.js';

/** A browser has no `setImmediate`, and delays a nested `setTimeout` by 4 ms. A message is prompt. */
function deferByMessage(): Environment['defer'] {
  const callbacks: (() => void)[] = [];
  const { port1, port2 } = new MessageChannel();
  Object.assign(port1, { onmessage: () => callbacks.shift()?.() });
  return (callback) => {
    callbacks.push(callback);
    port2.postMessage(0);
  };
}

// Taken now, so that a test framework's fake timers do not stop the network.
const { setImmediate, setTimeout, clearTimeout } = globalThis;
const now = performance.now.bind(performance);

export const environment: Environment = {
  now,
  epochTime: () => Date.now(),
  defer: typeof setImmediate === 'function' ? (callback) => void setImmediate(callback) : deferByMessage(),
  setAlarm(callback, delayMs, keepAlive) {
    const timeout = setTimeout(callback, delayMs);
    if (!keepAlive) timeout.unref?.();
    return () => clearTimeout(timeout);
  },
  entropy: (length) => crypto.getRandomValues(new Uint8Array(length)),
};

export function environmentVariable(name: string): string | undefined {
  return globalThis.process?.env[name]?.trim() || undefined;
}
