// Tasks and address spaces.
import { NullFile } from '../../core/file/open-file.js';
import { Task } from '../../core/kernel/task.js';
import { attached } from '../shared/common/attached.js';
import { STANDARD_STREAMS } from './sockcfg.js';

/** What the library and the system know of one task. */
interface WorkArea {
  /** Tasks with the same number share memory. */
  addressSpace: number;
  hasHadSocket: boolean;
  readonly subtasks: Set<Task>;
  parent?: Task;
}

export const workAreaOf = attached<Task, WorkArea>(({ uid }) => ({
  addressSpace: uid,
  hasHadSocket: false,
  subtasks: new Set(),
}));

function startTask({ kernel, uid }: Task): Task {
  const task = new Task(kernel, uid);
  const streams = new NullFile(kernel);
  for (let fd = 0; fd < STANDARD_STREAMS; fd++) task.descriptors.install(streams);
  return task;
}

export function attach(parent: Task): Task {
  const subtask = startTask(parent);
  const { addressSpace, subtasks } = workAreaOf(parent);
  Object.assign(workAreaOf(subtask), { addressSpace, parent });
  subtasks.add(subtask);
  return subtask;
}

export function submit(submitter: Task): Task {
  const job = startTask(submitter);
  workAreaOf(job).addressSpace = -job.pid;
  return job;
}
