// Finds the process and the code that a call comes from. That takes as long as several calls, so it is done only for
// calls that are findings, and of those only for the first few of each kind in each process.
import { readFileSync, readlinkSync } from 'node:fs';
import type { Task } from '../../../core/kernel/task.js';
import { Caller } from '../caller.js';
import type { Frame, Site } from '../findings.js';
import type { Locator } from '../replay/comparison.js';
import type { ElfFile } from './elf.js';
import { addLines } from './lines.js';
import { originOf } from './owners.js';
import { AddressSpace, type CodePlace, Modules, readOf } from './stack.js';

const SAMPLES = 16;
const MOST_PROCESSES = 512;
const MOST_KINDS = 512;
const LONGEST_COMMAND = 200;

interface Sampling {
  left: number;
  site: Site;
}

interface ProcessRecord {
  readonly program: string;
  readonly space: AddressSpace;
  readonly kinds: Map<string, Sampling>;
}

function quietly(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

export class ProgramLocator implements Locator {
  private readonly modules = new Modules();
  private readonly processes = new Map<number, ProcessRecord>();
  private readonly stalls = new WeakMap<Task, Site>();
  private readonly places = new WeakMap<Frame, { file: ElfFile; address: number }>();

  isProgram(task: Task): boolean {
    return task instanceof Caller;
  }

  noteStall(task: Task): void {
    const site = task instanceof Caller && this.look(task);
    if (site) this.stalls.set(task, site);
  }

  siteOf(task: Task, kind: string): Site | undefined {
    if (!(task instanceof Caller)) return undefined;
    const known = this.processes.get(task.pid)?.kinds.get(kind);
    // A use by glibc must never stand for one by the program.
    if (known && known.left <= 0 && known.site.origin?.owner !== 'glibc') return known.site;
    const site = this.look(task) ?? this.stalls.get(task);
    const kinds = this.processes.get(task.pid)?.kinds;
    if (site && kinds && (known || kinds.size < MOST_KINDS))
      kinds.set(kind, { site, left: (known?.left ?? SAMPLES) - 1 });
    return site;
  }

  /** Gives frames their files and lines, and legible names. It starts other programs, so it is for after the run. */
  describe(sites: Iterable<Site | undefined>): void {
    const frames = [...sites].flatMap(
      (site) => site?.origin?.frames.slice(site.origin.owner === 'glibc' ? 1 : 0) ?? [],
    );
    addLines(new Map(frames.map((frame) => [frame, this.places.get(frame)])));
  }

  /** Undefined if the thread is gone. */
  private look({ pid, thread }: Caller): Site | undefined {
    const program = quietly(() => readlinkSync(`/proc/${thread.tid}/exe`));
    if (!program) return undefined;
    const stack = this.recordOf(pid, program).space.callersOf(thread);
    const origin = originOf(stack.map((place) => this.frameAt(place)));
    const words = Buffer.from(readOf(`${thread.tid}/cmdline`) ?? '', 'latin1').toString();
    const command = words.slice(0, LONGEST_COMMAND).replaceAll('\0', ' ').trim();
    const first = origin?.frames[0];
    const key = `${origin?.owner} ${first?.library} ${first && this.places.get(first)?.address}`;
    return { key, process: { pid, name: program.slice(program.lastIndexOf('/') + 1), command }, origin };
  }

  private recordOf(pid: number, program: string): ProcessRecord {
    const { processes, modules } = this;
    const known = processes.get(pid);
    if (known?.program === program) return known;
    const space = new AddressSpace((tid) =>
      modules.mappingsIn(quietly(() => readFileSync(`/proc/${tid}/maps`, 'latin1'))),
    );
    const record = { program, space, kinds: new Map() };
    processes.set(pid, record);
    if (processes.size > MOST_PROCESSES) processes.delete(processes.keys().next().value as number);
    return record;
  }

  private frameAt({ module: { path, file }, address }: CodePlace): Frame {
    const frame = { library: path, function: address === undefined ? undefined : file?.functionAt(address)?.name };
    if (file && address !== undefined) this.places.set(frame, { file, address });
    return frame;
  }
}
