// The sendfile calls of other platforms. Each export is the handler of the platform call of its name.
import { fail, Failure, INVALID, type Outcome, type Step, whenDone } from '../../../core/base/step.js';
import type { Pointer } from '../../../personalities/shared/common/pointer.js';
import { detours, FileContents, type HeadersAndTrailers } from '../../../personalities/shared/sendfile/transfer.js';
import { RealFile } from '../files/real-file.js';
import { refusalOf } from '../machine/memory.js';
import { FILE_COMMANDS, FileType, Msg, Sys } from '../machine/numbers.js';
import { type Block, fileStatus, readSignedWord, sys } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';
import { readSpans } from './arguments.js';
import { type CallArguments, copyData, declared, type PlatformHandler, storeSize } from './platform-arguments.js';

const [O_ACCMODE, O_WRONLY] = [3, 1];
const MOST_ENTRIES = 2 ** 16;

/** Looks a call's files up. They share one buffer, since they are read in turn. */
function fileFinder(call: TrappedCall): (fd: number) => Outcome<FileContents | number> {
  let block: Block | undefined;
  return (fd) => {
    const file = call.caller.descriptors.file(fd);
    if (!(file instanceof RealFile)) return fd;
    if ((sys(Sys.fcntl, file.fd, FILE_COMMANDS.F_GETFL) & O_ACCMODE) === O_WRONLY) return fail('EBADF');
    const status = fileStatus(file.fd);
    if (!status || (status.mode & FileType.MASK) !== FileType.REGULAR) return fd;
    return new FileContents(status.size, (offset, length) => {
      if (!block || block.bytes.length < length) block = call.buffer(length);
      const count = sys(Sys.pread64, file.fd, block.address, length, offset);
      return count < 0 ? fail(refusalOf(count).code) : block.bytes.subarray(0, count);
    });
  };
}

function readHeadersAndTrailers(call: TrappedCall, address: number): HeadersAndTrailers | null {
  if (address === 0) return null;
  const { size, fields } = declared(call, 'sf_hdtr');
  const bytes = call.memory.read(address, size);
  const read = (list: string, count: string): Uint8Array[] | null =>
    fields[list].get(bytes) === 0
      ? null
      : copyData(call, readSpans(call, fields[list].get(bytes), fields[count].get(bytes)));
  return { headers: read('headers', 'hdr_cnt'), trailers: read('trailers', 'trl_cnt') };
}

/** The witnesses of the run hear its sends, as they do those of Linux's `sendfile`. @param fd its socket */
function start(call: TrappedCall, fd: number, name: string, ...parameters: unknown[]): Step<number | void> {
  const { caller } = call;
  detours.set(caller, (data, raisesSigpipe) => call.invoke('send', fd, data, raisesSigpipe ? 0 : Msg.NOSIGNAL));
  try {
    return call.facilities.gateway.step(caller, name, parameters) as Step<number | void>;
  } finally {
    detours.delete(caller);
  }
}

/** Stores what the call says of its progress, however it ends. */
function reporting(
  call: TrappedCall,
  step: Step<number | void>,
  address: number,
  progress: Pointer<number>,
): Step<number> {
  return whenDone(step, (outcome) => {
    if (address !== 0 && progress.value !== undefined) storeSize(call, address, progress.value);
    // As a failure, EINTR may have the kernel start the call again, which would send its first part twice.
    if (outcome instanceof Failure && outcome.code === 'EINTR') return -call.dialect.abi.errno('EINTR');
    return outcome ?? 0;
  });
}

function pointerAt({ memory }: TrappedCall, address: number): Pointer<number> | null {
  return address === 0 ? null : { value: readSignedWord(memory.glance(address, 8), 0) };
}

const signed = (args: CallArguments, name: string): number => Number(BigInt.asIntN(64, args.big(name)));

export const sendfile: PlatformHandler = (call, args) => {
  const find = fileFinder(call);
  if (args.has('out_fd')) {
    const offset = pointerAt(call, args.word('off'));
    const step = start(
      call,
      args.int('out_fd'),
      'sendfile',
      args.int('out_fd'),
      find(args.int('in_fd')),
      offset,
      signed(args, 'len'),
    );
    return reporting(call, step, args.word('off'), offset ?? {});
  }
  const first = [find(args.int('fd')), args.int('s'), signed(args, 'offset')];
  const hdtr = readHeadersAndTrailers(call, args.word('hdtr'));
  const address = args.word(args.has('len') ? 'len' : 'sbytes');
  const count = args.has('len') ? pointerAt(call, address) : {};
  const rest = args.has('len') ? [count, hdtr] : [args.word('nbytes'), hdtr, count];
  return reporting(
    call,
    start(call, args.int('s'), 'sendfile', ...first, ...rest, args.int('flags')),
    address,
    count ?? {},
  );
};

export const sendfilev: PlatformHandler = (call, args) => {
  const count = args.int('sfvcnt');
  if (count <= 0 || count > MOST_ENTRIES) return INVALID;
  const { size, fields } = declared(call, 'sendfilevec');
  const bytes = call.memory.read(args.word('vec'), count * size);
  const entries = Array.from({ length: count }, (_, index) => {
    const [fd, offset, length] = ['sfv_fd', 'sfv_off', 'sfv_len'].map((name) =>
      fields[name].getSigned(bytes, index * size),
    );
    return { fd, offset, length, isMemory: fd === call.dialect.abi.numbers.SFV_FD_SELF && length >= 0 };
  });
  const data = copyData(
    call,
    entries.map(({ offset, length, isMemory }) => ({ address: offset, length: isMemory ? length : 0 })),
  );
  const find = fileFinder(call);
  const vector = entries.map(({ fd, offset, length, isMemory }, index) =>
    isMemory ? { data: data[index] } : { file: find(fd), offset, length },
  );
  const transferred = {};
  return reporting(
    call,
    start(call, args.int('fd'), 'sendfilev', args.int('fd'), vector, transferred),
    args.word('xferred'),
    transferred,
  );
};
