/** The bounds that hold for every personality. Past one, a host sheds load and counts it. See docs/limits.md. */
export const BOUNDS = {
  reassemblyDatagrams: 64,
  reassemblyFragments: 1500,
  neighbours: 1024,
  packetsAwaitingNeighbour: 128,
  pathMtuEntries: 1024,
  icmpErrorsPerSecond: 1000,
  groupsPerSocket: 20,
  halfOpenPerListener: 4096,
  outOfOrderRanges: 512,
  sackRanges: 512,
  timeWaitConnections: 16_384,
  challengeAcksPerSecond: 10,
  packetsInFlightPerLink: 65_536,
  recordedSignals: 1024,
} as const;
