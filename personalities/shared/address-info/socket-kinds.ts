// The kinds of socket that getaddrinfo offers for each address, by the answers to `getaddrinfo-socket-kinds`.
import type { Numbers } from '../../../core/abi/abi.js';
import { fail, type Failure, type Outcome } from '../../../core/base/step.js';
import type { socketKinds } from './address-info.quirks.js';
import type { Directory } from './directory.js';

export interface Kind {
  readonly socktype: number;
  readonly protocol: number;
  readonly port: number;
}

export interface Request {
  readonly numbers: Numbers;
  readonly directory: Directory;
  readonly family: number;
  readonly socktype: number;
  readonly protocol: number;
  /** A port, a name, or null for none. */
  readonly service: number | string | null;
  /** AI_NUMERICSERV. */
  readonly isNumeric: boolean;
  unknownService(): Failure;
}

/** IANA's numbers, and the names that services(5) has for them. */
const [ICMP, TCP, UDP, DCCP, ICMPV6, SCTP, UDPLITE] = [1, 6, 17, 33, 58, 132, 136];
const NAMES: Readonly<Record<number, string>> = { 6: 'tcp', 17: 'udp', 33: 'dccp', 132: 'sctp', 136: 'udplite' };
const SOCK_DCCP = 6;

/** Those of some kinds for which there is such a service. */
function serving(request: Request, pairs: readonly (readonly number[])[]): Outcome<Kind[]> {
  const { directory, service } = request;
  const kinds = pairs.flatMap(([socktype, protocol]) => {
    const port = typeof service === 'string' ? directory.service(service, NAMES[protocol])?.number : (service ?? 0);
    return port === undefined ? [] : [{ socktype, protocol, port }];
  });
  return kinds.length > 0 ? kinds : request.unknownService();
}

/** Takes the first kind that fits the hints. Without any, it offers three, or all that the service has. */
function streamDatagramRaw(request: Request): Outcome<Kind[]> {
  const { socktype, protocol, service } = request;
  const { SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET, SOCK_RAW } = request.numbers;
  // prettier-ignore
  const known = [
    [SOCK_STREAM, TCP], [SOCK_DGRAM, UDP], [SOCK_DCCP, DCCP], [SOCK_DGRAM, UDPLITE], [SOCK_STREAM, SCTP],
    [SOCK_SEQPACKET, SCTP],
  ];
  const raw = [SOCK_RAW, protocol];
  if (!socktype && !protocol) return serving(request, typeof service === 'string' ? known : [known[0], known[1], raw]);
  const pair = [...known, raw].find(([type, number]) => (socktype || type) === type && (protocol || number) === number);
  if (!pair) return fail('EAI_SOCKTYPE');
  return pair === raw && service !== null ? fail('EAI_SERVICE') : serving(request, [pair]);
}

/** Offers every kind that fits the hints. The rarer ones must be asked for. */
function datagramStreamSeqpacket(request: Request): Outcome<Kind[]> {
  const { family, socktype, protocol, service } = request;
  const { SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET, SOCK_RAW } = request.numbers;
  // prettier-ignore
  const known = [
    [SOCK_DGRAM, UDP, 1], [SOCK_STREAM, TCP, 1], [SOCK_STREAM, SCTP, 0], [SOCK_SEQPACKET, SCTP, 1],
    [SOCK_DGRAM, UDPLITE, 0],
  ];
  const fitting = known.filter(
    ([type, number, isUsual]) => (socktype || type) === type && (protocol ? protocol === number : isUsual),
  );
  const pairs = socktype === SOCK_RAW ? [[SOCK_RAW, protocol]] : fitting;
  const isOrdinary = [0, SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET].includes(socktype);
  // With no family, the hints would do for AF_UNIX, which takes any protocol.
  if (socktype && protocol && pairs.length === 0 && (family !== 0 || !isOrdinary)) return fail('EAI_BADHINTS');
  if (service !== null && !isOrdinary) return fail(socktype === SOCK_RAW ? 'EAI_SERVICE' : 'EAI_SOCKTYPE');
  const any = serving(request, [[socktype, protocol]]);
  const kinds = Array.isArray(any) ? serving(request, pairs) : any;
  // With no family, the error that is left over is that of reading the node as a path.
  return Array.isArray(kinds) || kinds === any ? kinds : fail(family === 0 ? 'EAI_NONAME' : 'EAI_FAIL');
}

/** Goes by the protocol alone, once the type has chosen one. A service is looked up once, for all kinds. */
function datagramStream(request: Request): Outcome<Kind[]> {
  const { socktype } = request;
  const { SOCK_STREAM, SOCK_DGRAM, SOCK_RAW } = request.numbers;
  const implied = socktype === SOCK_STREAM ? TCP : socktype === SOCK_DGRAM ? UDP : 0;
  const protocol = request.protocol || implied;
  const isKnown =
    [0, SOCK_STREAM, SOCK_DGRAM, SOCK_RAW].includes(socktype) && [0, TCP, UDP, ICMP, ICMPV6].includes(protocol);
  if (!isKnown || (implied && implied !== protocol)) return fail('EAI_BADHINTS');
  const found = serving(request, [[socktype, protocol]]);
  if (!Array.isArray(found)) return found;
  const typeOf = (number: number): number => (number === TCP ? SOCK_STREAM : number === UDP ? SOCK_DGRAM : SOCK_RAW);
  return (protocol ? [protocol] : [UDP, TCP]).map((each) => ({ ...found[0], socktype: typeOf(each), protocol: each }));
}

/** Offers one kind. If the hints name none, the first line for the service decides, so a port must have a line. */
function thatOfTheService(request: Request): Outcome<Kind[]> {
  const { directory, protocol, service, isNumeric } = request;
  const { SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET, SOCK_RAW } = request.numbers;
  const typeOf = (number: number): number =>
    number === UDP ? SOCK_DGRAM : number === TCP || number === SCTP ? SOCK_STREAM : SOCK_RAW;
  const socktype = request.socktype || (protocol && typeOf(protocol));
  if (socktype === SOCK_DGRAM) return serving(request, [[socktype, UDP]]);
  if (socktype === SOCK_RAW || socktype === SOCK_STREAM || socktype === SOCK_SEQPACKET) {
    const usual = socktype === SOCK_RAW ? 0 : socktype === SOCK_STREAM ? TCP : SCTP;
    return serving(request, [[socktype, protocol || usual]]);
  }
  if (socktype !== 0) return fail('EAI_SOCKTYPE');
  if (service === null) return [{ socktype, protocol, port: 0 }];
  if (isNumeric)
    return serving(
      request,
      [TCP, UDP, SCTP].map((each) => [typeOf(each), each]),
    );
  const entry = directory.service(service);
  if (!entry) return request.unknownService();
  const found = [TCP, UDP, SCTP].find((each) => NAMES[each] === entry.protocol) ?? 0;
  return [{ socktype: found && typeOf(found), protocol: found, port: entry.number }];
}

export const KINDS: Readonly<Record<(typeof socketKinds.answers)[number], (request: Request) => Outcome<Kind[]>>> = {
  'stream-datagram-raw': streamDatagramRaw,
  'datagram-stream-seqpacket': datagramStreamSeqpacket,
  'datagram-stream': datagramStream,
  'that-of-the-service': thatOfTheService,
};
