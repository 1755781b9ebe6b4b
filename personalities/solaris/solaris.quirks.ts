import { getOption, setOption, status, tcp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

export const rcvbufEcho = defineQuirk({
  id: 'xpg-rcvbuf-echo',
  summary: 'Whether SO_RCVBUF reads as the size last asked for, even if that was refused',
  answers: [false, true],
  portable: 'Check what setsockopt returns; reading the option back proves nothing.',
  async probe({ os }) {
    const fd = tcp(os);
    return [await status(() => setOption(os, fd, 'SO_RCVBUF', 2 ** 24)), getOption(os, fd, 'SO_RCVBUF')];
  },
});
