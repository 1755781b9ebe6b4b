// A server gives each connection to a worker of its own, and goes back to accepting.
import type { MvsProcess, Process, Scenario } from 'polysock';
import { dial, listen, receiveText } from './lib/sockets.js';

/** Starts a worker on a connection, and returns once the server has let go of it. */
type HandOver = (server: Process, fd: number) => Promise<void>;

/** MVS has no fork. */
export default function (scenario: Scenario) {
  return run(scenario, toChild);
}

export function portable(scenario: Scenario) {
  return run(scenario, 'closepass' in scenario.os ? toSubtask : toChild);
}

const toChild: HandOver = async (server, fd) => {
  void work(server.fork(), fd);
  await server.close(fd);
};

/** A subtask has none of the descriptors of the task that attached it, so the socket is passed by a token. */
const toSubtask: HandOver = async (process, fd) => {
  const server = process as MvsProcess;
  const token = server.closepass(fd);
  const subtask = server.attach();
  void work(subtask, subtask.openold(token));
  // This waits for the subtask's openold, and leaves the connection open.
  await server.close(fd);
};

async function work(worker: Process, fd: number) {
  await worker.send(fd, (await receiveText(worker, fd)).toUpperCase());
  // On MVS, a connection that is still open at exit is aborted.
  await worker.close(fd);
  worker.exit();
}

async function run({ os, peer }: Scenario, handOver: HandOver) {
  const listener = listen(os);
  const clients = [];
  for (const request of ['one', 'two', 'three']) {
    const fd = await dial(peer, os);
    await peer.send(fd, request);
    await handOver(os, (await os.accept(listener)).fd);
    clients.push(fd);
  }
  return Promise.all(clients.map((fd) => receiveText(peer, fd)));
}
