// Fits the control messages of a receive into the program's buffer, and opens the descriptors that were passed.
import { encodeInts, INT_SIZE } from '../../abi/numbers.js';
import type { ControlLayout, ControlMessage } from '../../abi/values.js';
import { Failure, type Outcome } from '../../base/step.js';
import type { OpenFile } from '../../file/open-file.js';
import type { Task } from '../../kernel/task.js';
import { refusal } from '../../quirks/table.js';
import { Msg, type ReceiveRequest } from '../../socket/message.js';
import { controlCutShort, rightsNoBuffer, rightsPeek, rightsTableFull, rightsTruncated } from '../control.quirks.js';
import { controlLayout } from '../marshal/control.js';

const spaceFor = ({ start, alignment }: ControlLayout, size: number): number =>
  start + Math.ceil(size / alignment) * alignment;

/** @param room the size of the control buffer; 0 if there is none */
export function deliverControl(
  task: Task,
  request: ReceiveRequest,
  room: number,
  layout = controlLayout(task.kernel.abi),
): Outcome<ControlMessage[]> {
  const { ancillary = [], rights } = request;
  const { kernel } = task;
  const { abi } = kernel;
  const messages: ControlMessage[] = [];
  const hasBuffer = room > 0;
  let isCut = false;
  for (const { level, type, data } of ancillary) {
    const fitting = room - layout.start;
    const isGiven = room >= spaceFor(layout, data.length) || (fitting >= 0 && kernel.ask(controlCutShort));
    isCut ||= !isGiven || fitting < data.length;
    if (isGiven) messages.push({ level: abi.numbers[level], type: abi.numbers[type], data: data.slice(0, fitting) });
    room = Math.max(0, room - spaceFor(layout, data.length));
  }
  if (rights) {
    const fds = openRights(task, request, rights, room, layout);
    for (const file of rights) file.release();
    if (fds instanceof Failure) return fds;
    isCut ||= fds.length < rights.length;
    const { SOL_SOCKET: level, SCM_RIGHTS: type } = abi.numbers;
    if (fds.length > 0) messages.push({ level, type, data: encodeInts(abi, fds), fds });
  }
  if (isCut && (hasBuffer || kernel.ask(rightsNoBuffer) === 'MSG_CTRUNC')) request.resultFlags |= Msg.MSG_CTRUNC;
  return messages;
}

/** @returns the descriptors that the program is told of */
function openRights(
  task: Task,
  { flags }: ReceiveRequest,
  files: readonly OpenFile[],
  room: number,
  layout: ControlLayout,
): Outcome<number[]> {
  const { kernel, descriptors } = task;
  const fitting = Math.max(0, Math.floor((room - layout.start) / INT_SIZE));
  const peeked = flags & Msg.MSG_PEEK ? kernel.ask(rightsPeek) : 'duplicates';
  const words = peeked === 'two-words-each' ? 2 * files.length : files.length;
  const rule = room < spaceFor(layout, INT_SIZE * words) ? kernel.ask(rightsTruncated) : 'as-many-as-fit';
  const told = rule === 'none' ? 0 : Math.min(fitting, words);
  if (peeked !== 'duplicates') return new Array<number>(told).fill(0);

  let opened = rule === 'all-opened' ? files.length : told;
  if (opened > descriptors.freeCount) {
    const failure = refusal(kernel, rightsTableFull);
    if (failure) return failure;
    opened = descriptors.freeCount;
  }
  const closeOnExec = (flags & Msg.MSG_CMSG_CLOEXEC) !== 0;
  const fds = files.slice(0, opened).map((file) => descriptors.install(file, closeOnExec));
  return fds.slice(0, told);
}
