import { stage } from '../support/stage.js';

export function linux20(t, network) {
  return stage(t, 'linux-2.0', { link: 'ip', ...network });
}
