// What the tests of the agent's guards do inside their namespace.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { Line, sumOf } from '#dist/bridges/agent/line.js';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { polysock } from '../support/cli.js';

export async function converse(agent, messages) {
  const line = new Line(agent, 20_000);
  line.open();
  const replies = messages.map((message) => line.exchange(`begin 0;${message}|`));
  await line.close();
  return replies;
}

export async function besideServers(flags) {
  let connections = 0;
  const servers = [2000, 80, '\0'.padEnd(108, 'x')].map((place) => createServer(() => connections++).listen(place));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  await polysock(flags, { cwd: '.' });
  for (const server of servers) server.close();
  return { connections, results: readRecording('r.jsonl').sequences[0].results.map((result) => result.split(';')[0]) };
}

export async function endBy(agent, ending) {
  const child = spawn(agent);
  const body = '1 begin 0;i 16;socket 1 2 0;m 4 010061;bind 16 @0 4;o 1;t;recv 16 @0 1 0|';
  child.stdin.write(`#${body}*${sumOf(body)}\n`);
  await once(child.stdout, 'data');
  const during = readdirSync(process.env.TMPDIR).length;
  if (ending === 'EOF') child.stdin.end();
  else child.kill(ending);
  await once(child, 'exit');
  return { during, after: readdirSync(process.env.TMPDIR).length };
}
