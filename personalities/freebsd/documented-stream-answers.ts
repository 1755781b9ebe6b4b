// Where `freebsd` parts from `freebsd-14` on TCP and streams: a manual is explicit, or the source of 14.2 differs.
import type { QuirkTable } from '../../core/personality/build.js';
import { manual } from './sources.js';

export const documentedStreamAnswers = {
  'recv-peek-waitall-tcp': manual('waits', 'recv(2)'),
  'recv-peek-waitall-unix': manual('waits', 'recv(2)'),
  'recv-waitall-rest': manual(false, 'recv(2)'),
} satisfies QuirkTable;
