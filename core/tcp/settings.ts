export type CongestionName = 'newreno' | 'cubic';

/** The options at the TCP level. A number that is 0 stands for the platform's default. */
export class TcpSettings {
  noDelay = false;
  /** Holds short segments back for a moment. */
  cork = false;
  /** Holds short segments back until the persist timer forces them out. */
  noPush = false;
  /** Whether acknowledgments wait for a reply to carry them, even where they would be quick. */
  expectsReplies = false;
  /** The call that waits for the handshake will send as soon as that is over. */
  hasWaitingSend = false;
  maxSegment = 0;
  keepIdleMs = 0;
  keepIntervalMs = 0;
  keepProbes = 0;
  keepaliveGivesUp = true;
  /** For peers that answer only a probe with data (RFC 1122 section 4.2.3.6). */
  keepaliveCarriesByte = false;
  connectTimeoutMs = 0;
  synRetries = 0;
  /** Whether that counts SYNs, as opposed to standing for the time that so many doubled waits would take. */
  countsSyns = false;
  /** Takes the place of the limit `retransmitTimeoutMs`. */
  giveUpMs = 0;
  /** RFC 5482. It also bounds the handshake, a closed window and keepalives, and no count of retries applies. */
  userTimeoutMs = 0;
  rtoInitialMs = 0;
  rtoMinMs = 0;
  rtoMaxMs = 0;
  /** In segments. */
  initialWindow = 0;
  /** Negative resets the connection in place of waiting. */
  finWait2Ms = 0;
  deferAcceptMs = 0;
  windowClamp = 0;
  notSentLowWater = 0;
  /** Like `notSentLowWater`, but it keeps no send from being taken. */
  writableUpToUnsent = 0;
  congestion: CongestionName | undefined = undefined;
}
