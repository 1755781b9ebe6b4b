// Stands between `record` and the agent, as a bad line would: node relay.js FAULT [NUMBER]
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [fault, given] = process.argv.slice(2);
const number = Number(given);
const agent = spawn(process.env.AGENT, { stdio: ['pipe', 'pipe', 'inherit'] }).on('exit', () => process.exit(1));
let [requests, replies] = [0, 0];

const damaged = (line) => line.replace(/.\*/, '!*');

/** Whether this is the first relay to ask. */
function isFirst() {
  if (existsSync('struck')) return false;
  writeFileSync('struck', '');
  return true;
}

createInterface(process.stdin)
  .on('line', (line) => {
    const isWork = line.includes('begin');
    if (isWork) appendFileSync('messages', '.');
    const isDue = isWork && ++requests === number;
    if (fault === 'poison' && line.includes(given)) agent.kill();
    else if (fault === 'dies' && isDue && isFirst()) agent.kill();
    else if (fault === 'hangs' && isDue && isFirst()) agent.stdout.pause();
    else agent.stdin.write(`${fault === 'noise' && isWork && requests % 3 === 0 ? damaged(line) : line}\n`);
  })
  .on('close', () => agent.stdin.end());

createInterface(agent.stdout).on('line', (line) => {
  if (!line) return;
  if (fault === 'noise')
    process.stdout.write(`lo0: a word from the console\r\n${++replies % 4 ? line : damaged(line)}\r\n`);
  else setTimeout(() => console.log(line), fault === 'delay' ? number : 0);
});
