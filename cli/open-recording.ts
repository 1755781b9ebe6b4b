import { UsageError } from '../core/base/errors.js';
import { readRecording } from '../porting/node/recording-file.js';
import type { RecordedSequence, Recording } from '../porting/recording/format.js';
import { checkScript } from '../porting/sequences/performance.js';
import { counted } from '../porting/text.js';
import { printComplaint } from './terminal.js';

/** Reads a recording to replay, leaves out the sequences that cannot be performed, and warns of all that is wrong. */
export function openRecording(path: string): Recording {
  const recording = readRecording(path);
  const faults: string[] = [];
  const canBePerformed = ({ lines }: RecordedSequence): boolean => {
    try {
      checkScript(lines);
      return true;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      faults.push(error.message);
      return false;
    }
  };
  const sequences = recording.sequences.filter(canBePerformed);
  if (faults.length > 0)
    recording.problems.push(`Left out of ${path}: ${counted(faults.length, 'sequence')}. ${faults[0]}`);
  for (const problem of recording.problems) printComplaint(`Warning: ${problem}`);
  return { ...recording, sequences };
}
