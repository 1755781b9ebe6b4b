// The core's quirks are declared beside their mechanisms. This only gathers the modules.
import * as address from '../inet/address.quirks.js';
import * as bind from '../inet/bind.quirks.js';
import * as datagram from '../inet/datagram.quirks.js';
import * as groups from '../inet/groups.quirks.js';
import * as inet from '../inet/inet.quirks.js';
import * as interfaces from '../inet/interface.quirks.js';
import * as raw from '../inet/raw.quirks.js';
import * as sharing from '../inet/sharing.quirks.js';
import * as unreachable from '../inet/unreachable.quirks.js';
import * as ip from '../ip/ip.quirks.js';
import * as callArguments from '../process/arguments.quirks.js';
import * as buffers from '../process/buffer.quirks.js';
import * as control from '../process/control.quirks.js';
import * as creation from '../process/creation.quirks.js';
import * as descriptors from '../process/descriptor.quirks.js';
import * as optionCalls from '../process/option-call.quirks.js';
import { catalogOf, type Declaration } from '../quirks/answers.js';
import type { Statement } from '../quirks/compound.js';
import * as accept from '../socket/accept.quirks.js';
import * as close from '../socket/close.quirks.js';
import * as message from '../socket/message.quirks.js';
import * as option from '../socket/option.quirks.js';
import * as readiness from '../socket/readiness.quirks.js';
import * as receive from '../socket/receive.quirks.js';
import * as send from '../socket/send.quirks.js';
import * as urgent from '../socket/urgent.quirks.js';
import * as tcpBuffers from '../tcp/buffer.quirks.js';
import * as tcpClose from '../tcp/close.quirks.js';
import * as tcpConnect from '../tcp/connect.quirks.js';
import * as tcpDestination from '../tcp/destination.quirks.js';
import * as tcpListen from '../tcp/listen.quirks.js';
import * as tcpOption from '../tcp/option.quirks.js';
import * as tcpRaces from '../tcp/race.quirks.js';
import * as tcpResets from '../tcp/reset.quirks.js';
import * as tcpSegment from '../tcp/segment.quirks.js';
import * as tcpSpent from '../tcp/spent.quirks.js';
import * as tcpTransfer from '../tcp/transfer.quirks.js';
import * as tcpUrgent from '../tcp/urgent.quirks.js';
import * as tcpWire from '../tcp/wire.quirks.js';
import * as udpConnect from '../udp/connect.quirks.js';
import * as udpDestination from '../udp/destination.quirks.js';
import * as udpSend from '../udp/send.quirks.js';
import * as unixBuffers from '../unix/buffer.quirks.js';
import * as unixConnection from '../unix/connection.quirks.js';
import * as unixDatagram from '../unix/datagram.quirks.js';
import * as unixNames from '../unix/names.quirks.js';
import * as rights from '../unix/rights.quirks.js';
import * as unixRoom from '../unix/room.quirks.js';
import * as unixSend from '../unix/send.quirks.js';
import * as unix from '../unix/unix.quirks.js';
import * as acrossProtocols from './across-protocols.quirks.js';

const MODULES = [
  creation,
  callArguments,
  buffers,
  descriptors,
  address,
  bind,
  sharing,
  inet,
  groups,
  interfaces,
  ip,
  accept,
  tcpListen,
  tcpConnect,
  tcpDestination,
  tcpSpent,
  tcpRaces,
  tcpResets,
  send,
  receive,
  tcpTransfer,
  tcpBuffers,
  urgent,
  udpConnect,
  udpDestination,
  udpSend,
  acrossProtocols,
  datagram,
  message,
  raw,
  unreachable,
  close,
  tcpClose,
  optionCalls,
  option,
  tcpOption,
  readiness,
  tcpWire,
  tcpSegment,
  tcpUrgent,
  control,
  unixNames,
  unixConnection,
  unix,
  unixSend,
  unixDatagram,
  unixBuffers,
  unixRoom,
  rights,
] as const;

type ExportsOf<Module> = Module extends unknown ? Module[keyof Module] : never;
type CellsOf<Declared> = Declared extends { readonly id: string } ? Declared : Declared[keyof Declared];
type CoreQuestion = CellsOf<ExportsOf<(typeof MODULES)[number]>>;

/** The answers that each of the core's quirks takes, by its id. */
export type QuirkAnswers = { [Q in CoreQuestion as Q['id']]: Statement<Q> };

export const CORE_CATALOG = catalogOf(MODULES.flatMap((module) => Object.values<Declaration>(module)));
