import { stage } from '../support/stage.js';

export function linux20(t, network) {
  const opened = stage(t, 'linux-2.0', { link: 'ip', ...network });
  return { ...opened, c: opened.os.constants };
}
