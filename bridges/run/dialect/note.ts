// Finds the note that `polysock cc` leaves in a program's file. See elf(5).
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Identity, parseIdentity } from './identity.js';

export const NOTE_OWNER = 'polysock';

const ELF_64 = Buffer.from('\x7fELF\x02', 'latin1');
const [HEADER_SIZE, SEGMENT_SIZE, NOTE_HEADER_SIZE] = [64, 56, 12];
const PT_NOTE = 4;
const MOST_NOTES = 2 ** 20;

const padded = (size: number): number => Math.ceil(size / 4) * 4;

function* noteSegments(fd: number): Iterable<Buffer> {
  const read = (position: number, size: number): Buffer => {
    const bytes = Buffer.alloc(size);
    return bytes.subarray(0, readSync(fd, bytes, 0, size, position));
  };
  const header = read(0, HEADER_SIZE);
  if (header.length < HEADER_SIZE || !header.subarray(0, ELF_64.length).equals(ELF_64)) return;
  const table = read(Number(header.readBigUInt64LE(32)), SEGMENT_SIZE * header.readUInt16LE(56));
  for (let at = 0; at + SEGMENT_SIZE <= table.length; at += SEGMENT_SIZE) {
    const [position, size] = [at + 8, at + 32].map((field) => Number(table.readBigUInt64LE(field)));
    if (table.readUInt32LE(at) === PT_NOTE) yield read(position, Math.min(size, MOST_NOTES));
  }
}

function identityIn(notes: Buffer): Identity | undefined {
  for (let at = 0; at + NOTE_HEADER_SIZE <= notes.length;) {
    const owner = at + NOTE_HEADER_SIZE;
    const start = owner + padded(notes.readUInt32LE(at));
    const size = notes.readUInt32LE(at + 4);
    if (notes.toString('latin1', owner, owner + notes.readUInt32LE(at)) === `${NOTE_OWNER}\0`) {
      return parseIdentity(notes.toString('utf8', start, start + size));
    }
    at = start + padded(size);
  }
  return undefined;
}

/** Undefined for any program that is not from `polysock cc`, or cannot be read: starting it will say why. */
export function identityOfProgram(program: string): Identity | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  for (const path of program.includes('/') ? [program] : folders.map((folder) => join(folder, program))) {
    let fd: number | undefined;
    try {
      const status = statSync(path, { throwIfNoEntry: false });
      if (!status?.isFile() || !(status.mode & 0o111)) continue;
      fd = openSync(path, 'r');
      return [...noteSegments(fd)].map(identityIn).find(Boolean);
    } catch {
      continue;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }
  return undefined;
}
