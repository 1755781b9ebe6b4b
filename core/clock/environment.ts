/** All that the core needs from the machine it runs on. */
export interface Environment {
  /** Milliseconds on a monotonic clock. */
  now(): number;
  /** Milliseconds since 1970. */
  epochTime(): number;
  /** Calls back once every promise reaction that is ready has run. */
  defer(callback: () => void): void;
  /** Calls back after a real delay, unless the returned function is called first. */
  setAlarm(callback: () => void, delayMs: number, keepAlive: boolean): () => void;
  /** Bytes that nobody can predict. */
  entropy(length: number): Uint8Array;
}
