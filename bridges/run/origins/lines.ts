// Files, lines and legible names, from the tools that come with a compiler. Without them a frame stays as it is.
import { spawnSync } from 'node:child_process';
import type { Frame } from '../findings.js';
import type { ElfFile } from './elf.js';

const LINE_FINDERS = ['addr2line', 'llvm-addr2line', 'eu-addr2line'];
const DEMANGLERS = ['c++filt', 'llvm-cxxfilt'];
const PATIENCE_MS = 20_000;

type Place = { readonly file: ElfFile; readonly address: number };

/** What the first of these tools that is there prints. */
function outputOf(tools: readonly string[], flags: readonly string[], lines: readonly string[]): string | undefined {
  for (const tool of tools) {
    // With DEBUGINFOD_URLS they would ask a server.
    const options = { input: `${lines.join('\n')}\n`, env: { PATH: process.env.PATH }, timeout: PATIENCE_MS };
    const { status, stdout } = spawnSync(tool, flags, { ...options, encoding: 'utf8' });
    if (status === 0) return stdout;
  }
  return undefined;
}

export function addLines(places: ReadonlyMap<Frame, Place | undefined>): void {
  const files = new Set([...places.values()].flatMap((place) => (place?.file.hasLines ? place.file : [])));
  for (const file of files) {
    const frames = [...places].filter(([, place]) => place?.file === file);
    const addresses = frames.map(([, place]) => `0x${place?.address.toString(16)}`);
    const output = file.isInPlace && outputOf(LINE_FINDERS, ['-a', '-f', '-C', '-i', '-e', file.path], addresses);
    const answers = output ? output.split(/^0x[\da-f]+\n/m).slice(1) : [];
    answers.forEach((answer, index) => Object.assign(frames[index][0], sourceIn(answer)));
  }
  const mangled = [...places.keys()].filter((frame) => /^_[ZR]/.test(frame.function ?? ''));
  const names = mangled.map((frame) => frame.function as string);
  const legible = names.length > 0 ? outputOf(DEMANGLERS, ['-p'], names)?.split('\n') : undefined;
  mangled.forEach((frame, index) => (frame.function = legible?.[index] ?? frame.function));
}

/** Of the functions that are inlined at an address, the innermost that is not from a header of the system. */
function sourceIn(answer: string): Partial<Frame> {
  const found = [...answer.matchAll(/^(.*)\n(.*?):([1-9]\d*)/gm)].find(
    ([, , file]) => !file.startsWith('/usr/include/'),
  );
  return found && found[1] !== '??' ? { function: found[1], file: found[2], line: Number(found[3]) } : {};
}
