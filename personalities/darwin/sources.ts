import { citing, type Fact } from '../../core/base/evidence.js';
import { allFrom } from '../shared/common/tables.js';

export const source = citing('kernel-source', 'xnu-11417');
export const reference = citing('manual', 'kpi_socket.h reference (2008)');

/** Facts that were all read in one place. */
export function readIn<const T extends object>(place: string, facts: T): { [Key in keyof T]: Fact<T[Key]> } {
  return allFrom((value) => source(value, place), facts);
}
