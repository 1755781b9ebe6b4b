// getaddrinfo and getnameinfo for a compiled program. The platform's rules are applied here, and names are looked up by
// the machine's resolver, which the library asks when it is told to. See bridges/sdk/c/netdb.c.
import { readFileSync } from 'node:fs';
import { fail, Failure, type Outcome } from '../../../core/base/step.js';
import { decodeName, encodeName, toName } from '../../../core/process/marshal/address.js';
import type { SocketName } from '../../../core/socket/name.js';
import type { IpAddress } from '../../../core/wire/address.js';
import type { AddressInfo, NameInfo } from '../../../personalities/shared/address-info/api.js';
import { type Directory, type HostRecord, NO_NAME } from '../../../personalities/shared/address-info/directory.js';
import { addressInfo, type Hints } from '../../../personalities/shared/address-info/getaddrinfo.js';
import { nameInfo } from '../../../personalities/shared/address-info/getnameinfo.js';
import { GLIBC_RESOLVER } from '../../../personalities/shared/address-info/resolvers.js';
import { BUILT_IN_SERVICES } from '../../../personalities/shared/library/built-in-tables.js';
import { type Entry, type NameTable, readServices } from '../../../personalities/shared/library/tables.js';
import { readWord } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';
import type { CallArguments, PlatformHandler } from './platform-arguments.js';

/** What the calls return, and what `answer` is until the resolver has been asked. */
const [DONE, ASK_RESOLVER, NOT_ASKED] = [0, 1, 1];
/** The machine's `struct addrinfo`. */
const Info = { SIZE: 48, ADDRLEN: 16, ADDR: 24, CANONNAME: 32, NEXT: 40 } as const;
/** Four `int`s and an address. */
const RESULT_SIZE = 48;
const LONGEST_TEXT = 1025;
const PAGE = 4096;
const MOST_ADDRESSES = 256;
const LONGEST_ADDRESS = 256;

let services: NameTable | undefined;

function machineServices(): NameTable {
  try {
    return readServices(readFileSync('/etc/services'));
  } catch {
    return readServices(BUILT_IN_SERVICES);
  }
}

/** Anything longer than a name can be is cut, and so is found nowhere. */
function readText({ memory }: TrappedCall, address: number): string | null {
  if (address === 0) return null;
  const first = memory.read(address, Math.min(LONGEST_TEXT, PAGE - (address % PAGE)));
  const bytes = first.includes(0) ? first : memory.read(address, LONGEST_TEXT);
  return bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : undefined).toString();
}

/** What the machine's resolver said, if it has been asked. */
class MachineDirectory implements Directory {
  isWanted = false;

  constructor(
    private readonly call: TrappedCall,
    private readonly args: CallArguments,
  ) {}

  host(name: string, wanted: (address: IpAddress) => boolean): Outcome<HostRecord> {
    const failure = this.failure();
    if (failure) return failure;
    const { memory, caller } = this.call;
    const addresses: IpAddress[] = [];
    let official: string | null = null;
    for (let at = this.args.word('found'), count = 0; at !== 0 && count < MOST_ADDRESSES; count++) {
      const info = memory.read(at, Info.SIZE);
      const bytes = memory.read(readWord(info, Info.ADDR), Math.min(info.readUInt32LE(Info.ADDRLEN), LONGEST_ADDRESS));
      addresses.push(decodeName(caller.kernel.personality, bytes).address);
      official ??= readText(this.call, readWord(info, Info.CANONNAME));
      at = readWord(info, Info.NEXT);
    }
    return { name: official ?? name, addresses: [...new Set(addresses)].filter(wanted) };
  }

  nameOf(): Outcome<string> {
    return this.failure() ?? readText(this.call, this.args.word('found')) ?? NO_NAME;
  }

  service(key: string | number, protocol?: string): Entry | undefined {
    return (services ??= machineServices()).find(key, protocol);
  }

  /** Stores the error's number, unless the resolver is yet to be asked. @param store takes a result */
  conclude<T>(outcome: Outcome<T>, store: (result: T) => void): number {
    if (this.isWanted) return ASK_RESOLVER;
    if (!(outcome instanceof Failure)) store(outcome);
    const { abi } = this.call.dialect;
    this.args.store('error', BigInt(outcome instanceof Failure ? abi.errno(outcome.code) : 0));
    return DONE;
  }

  private failure(): Failure | undefined {
    const answer = this.args.int('answer');
    const { EAI_AGAIN, EAI_FAIL } = GLIBC_RESOLVER.constants;
    this.isWanted = answer === NOT_ASKED;
    return answer === 0
      ? undefined
      : answer === EAI_AGAIN
        ? fail('EAI_AGAIN')
        : answer === EAI_FAIL
          ? fail('EAI_FAIL')
          : NO_NAME;
  }
}

function readHints({ memory }: TrappedCall, address: number): Hints {
  const bytes = address === 0 ? Buffer.alloc(Info.SIZE) : memory.read(address, Info.SIZE);
  const [flags, family, socktype, protocol, length] = [0, 4, 8, 12, Info.ADDRLEN].map((at) => bytes.readInt32LE(at));
  return { flags, family, socktype, protocol, hasOthers: length !== 0 || bytes.subarray(Info.ADDR).some(Boolean) };
}

export const look_up_addresses: PlatformHandler = (call, args) => {
  const { kernel } = call.caller;
  const directory = new MachineDirectory(call, args);
  const texts = [readText(call, args.word('node')), readText(call, args.word('service'))];
  const outcome = addressInfo(kernel, directory, texts, readHints(call, args.word('hints'))) as Outcome<AddressInfo[]>;
  return directory.conclude(outcome, (all) => {
    const results = all.slice(0, args.int('room'));
    const bytes = Buffer.alloc(results.length * RESULT_SIZE);
    for (const [index, { family, socktype, protocol, addr }] of results.entries()) {
      const address = encodeName(kernel, toName(kernel.personality, addr) as SocketName);
      bytes.set(new Uint8Array(Int32Array.of(family, socktype, protocol, address.length).buffer), index * RESULT_SIZE);
      bytes.set(address, index * RESULT_SIZE + Info.ADDRLEN);
    }
    call.memory.write(args.word('results'), bytes);
    call.memory.write(
      args.word('name'),
      Buffer.concat([Buffer.from(all[0].canonname ?? '').subarray(0, LONGEST_TEXT - 1), Buffer.of(0)]),
    );
    args.store('room', BigInt(results.length));
  });
};

/** The address is in Linux's layout, and `length` is the one that the program gave. */
export const look_up_names: PlatformHandler = (call, args) => {
  const { kernel } = call.caller;
  const directory = new MachineDirectory(call, args);
  const decoded = decodeName(
    kernel.personality,
    call.memory.read(args.word('address'), kernel.abi.layout.sockaddrIn6Size),
  );
  const name = { ...decoded, length: args.int('length') >>> 0 };
  const roomFor = (part: string): number => (args.word(part) === 0 ? 0 : args.int(`${part}_size`) >>> 0);
  const room = { host: roomFor('host'), service: roomFor('service') };
  const { sockaddrIn6Size } = call.dialect.abi.layout;
  const outcome = nameInfo(kernel, directory, name, args.int('flags'), room, sockaddrIn6Size) as Outcome<NameInfo>;
  return directory.conclude(outcome, (names) => {
    for (const [part, text] of Object.entries(names))
      if (text !== null) call.memory.write(args.word(part), Buffer.from(`${text}\0`));
  });
};
