// Node makes its errors from libuv's numbers. The platform's own number, and the quirk, go into `cause`.
import { getSystemErrorMap } from 'node:util';
import { SocketError } from '../../core/base/errors.js';

const NUMBERS = new Map([...getSystemErrorMap()].map(([errno, [name]]) => [name, errno]));
/** One for each address of a name is enough. */
const MOST_KEPT = 16;

export function uvErrno(code: string): number {
  return (
    NUMBERS.get(code === 'EWOULDBLOCK' ? 'EAGAIN' : code === 'EOPNOTSUPP' ? 'ENOTSUP' : code) ?? uvErrno('UNKNOWN')
  );
}

export function failedWith(outcome: unknown, ...codes: string[]): boolean {
  return outcome instanceof SocketError && codes.includes(outcome.code);
}

export function wouldBlock(outcome: unknown): boolean {
  return failedWith(outcome, 'EAGAIN', 'EWOULDBLOCK', 'EINTR');
}

/** The failures that one handle has told Node of, until they come back as errors. */
export class Causes {
  private readonly failures: SocketError[] = [];

  /** @returns what libuv would: 0, or a negative number */
  statusOf(outcome: unknown): number {
    if (!(outcome instanceof SocketError)) return 0;
    if (this.failures.unshift(outcome) > MOST_KEPT) this.failures.pop();
    return uvErrno(outcome.code);
  }

  explain<T>(error: T): T {
    if (error instanceof AggregateError) for (const each of error.errors.toReversed()) this.explain(each);
    if (!(error instanceof Error) || 'cause' in error) return error;
    const index = this.failures.findIndex(({ code }) => uvErrno(code) === (error as NodeJS.ErrnoException).errno);
    if (index < 0) return error;
    const [value] = this.failures.splice(index, 1);
    return Object.defineProperty(error, 'cause', { value, writable: true, configurable: true });
  }
}

/** As Node's own, for the errors that a handle has no way to pass up. */
export function systemError(cause: SocketError, syscall: string): Error {
  const errno = uvErrno(cause.code);
  const [code] = getSystemErrorMap().get(errno) as [string, string];
  return Object.assign(new Error(`${syscall} ${code}`, { cause }), { errno, code, syscall });
}
