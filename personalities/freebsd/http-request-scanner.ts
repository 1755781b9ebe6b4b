import type { ByteRing } from '../../core/storage/byte-ring.js';

const METHODS = ['GET ', 'HEAD '];
const VERSIONS = ['HTTP/1.0', 'HTTP/1.1'];

/**
 * accf_http(9): waits for the whole head of an HTTP/1.0 or 1.1 GET or HEAD request, and lets anything else through as
 * soon as it can tell. Each byte is looked at once, however slowly they come.
 */
export class HttpRequestScanner {
  private stage: 'method' | 'before-target' | 'target' | 'version' | 'headers' | 'other' = 'method';
  private scanned = 0;
  private word = '';

  constructor(private readonly bytes: ByteRing) {}

  needsMore(): boolean {
    const { length } = this.bytes;
    // The filter gives no verdict on a single byte.
    if (length < 2) return true;
    while (this.scanned < length && this.stage !== 'headers' && this.stage !== 'other') {
      this.take(this.charAt(this.scanned++));
    }
    if (this.stage !== 'headers') return this.stage !== 'other';
    // Only the end of what has arrived is searched for the empty line.
    const tail = [3, 2, 1].map((back) => this.charAt(length - back)).join('');
    return !tail.endsWith('\n\n') && tail !== '\n\r\n';
  }

  private take(char: string): void {
    if (char === '\r' || char === '\n') this.stage = 'other';
    else if (this.stage === 'method') this.expect(METHODS, char, 'before-target');
    else if (this.stage === 'before-target') this.stage = char === ' ' ? 'before-target' : 'target';
    else if (this.stage === 'target') this.stage = char === ' ' ? 'version' : 'target';
    else if (char !== ' ' || this.word !== '') this.expect(VERSIONS, char, 'headers');
  }

  private expect(choices: readonly string[], char: string, next: 'before-target' | 'headers'): void {
    const word = this.word + char;
    const isWhole = choices.includes(word);
    this.word = isWhole ? '' : word;
    if (isWhole) this.stage = next;
    else if (!choices.some((choice) => choice.startsWith(word))) this.stage = 'other';
  }

  private charAt(offset: number): string {
    return String.fromCharCode(this.bytes.byteAt(offset));
  }
}
