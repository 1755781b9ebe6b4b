import { bindSomewhere, connection, setOption, settle, status, tcp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

export const exclbindEnds = defineQuirk({
  id: 'exclbind-ends-at-closing',
  summary: 'Whether SO_EXCLBIND stops guarding the port once the connection starts to close',
  answers: [true, false],
  portable: 'Keep a port by keeping a listener on it.',
  async probe(stage) {
    const { os } = stage;
    const [fd, rival] = [tcp(os), tcp(os)];
    setOption(os, fd, 'SO_EXCLBIND');
    setOption(os, rival, 'SO_REUSEADDR');
    const { port } = bindSomewhere(os, fd).address;
    await connection(stage, fd);
    os.shutdown(fd, 1);
    await settle(stage);
    return status(() => os.bind(rival, { address: '0.0.0.0', port }));
  },
});
