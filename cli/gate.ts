// --fail-on, --baseline, --update-baseline and --sarif, for `run` and `compare`.
import { UsageError } from '../core/base/errors.js';
import { type Entry, judge, type Judgement } from '../porting/gate/baseline.js';
import type { Concern, Identity } from '../porting/gate/concern.js';
import { BaselineFile } from '../porting/node/baseline-file.js';
import { checkOutputs, type Input, outputsAmong, writeOutput } from '../porting/node/outputs.js';
import { sarifReport } from '../porting/node/sarif.js';
import { counted } from '../porting/text.js';
import type { GateFlags } from './flags.js';
import { type Cell, colours, printError, table, wrap } from './terminal.js';

const MOST_LISTED = 30;

/** What a command has found, and what it looked at. */
export interface Survey {
  readonly concerns: readonly Concern[];
  readonly platforms: readonly string[];
  /** The command's words, or the scenarios' files. */
  readonly subjects: readonly string[];
  /** False if it was cut short, so that a finding which is missing may still be there. */
  readonly isFinished: boolean;
  /** Whether it looked for findings of this sort. */
  covers(entry: Entry): boolean;
}

type OutputFlag = 'report' | 'pcap' | 'html' | 'junit';

export class Gate {
  private baseline: BaselineFile | undefined = undefined;

  /** Refuses bad flags and a bad baseline before any work is done. */
  constructor(
    private readonly flags: GateFlags & Partial<Record<OutputFlag, string>>,
    inputs: readonly Input[],
  ) {
    const { baseline, updateBaseline = false } = flags;
    if (baseline === '' || (updateBaseline && baseline === undefined)) {
      throw new UsageError(`${updateBaseline ? '--update-baseline' : 'A baseline'} needs a file: --baseline FILE.`);
    }
    const outputs = outputsAmong(flags, ['report', 'pcap', 'html', 'junit', 'sarif']);
    if (baseline !== undefined) this.baseline = new BaselineFile(baseline, updateBaseline);
    if (updateBaseline) checkOutputs([...outputs, ...outputsAmong(flags, ['baseline'])], inputs);
    else checkOutputs(outputs, [...inputs, ...(baseline === undefined ? [] : [baseline])]);
  }

  /** Changes nothing. */
  judge({ concerns, platforms, isFinished, covers }: Survey): Judgement {
    // An entry for all platforms may be needed by one that was not run.
    const isInScope = (entry: Entry): boolean =>
      isFinished && platforms.includes(entry.platform ?? '') && covers(entry);
    return judge(concerns, this.baseline?.entries ?? [], isInScope);
  }

  /** Writes the files, and says how the findings stand. @returns whether they fail the gate */
  close(survey: Survey): boolean {
    const { failOn = 'none', sarif, updateBaseline } = this.flags;
    let judgement = this.judge(survey);
    if (this.baseline && updateBaseline) {
      // A run for another platform may have updated it meanwhile.
      const { path } = (this.baseline = new BaselineFile(this.baseline.path, true));
      const { stale, fresh } = this.judge(survey);
      this.baseline.update(stale, fresh);
      const title = `polysock: Updated ${path}: ${fresh.length} added, ${stale.length} removed`;
      printError(lines(title, [...rows('added', fresh), ...rows('removed', stale)]));
      this.baseline = new BaselineFile(path, false);
      judgement = this.judge(survey);
    } else if (this.baseline) {
      const { fresh, accepted, stale } = judgement;
      const title = `polysock: Against ${this.baseline.path}: ${fresh.length} new, ${accepted.size} accepted, ${stale.length} stale`;
      printError(lines(title, [...rows('new', fresh), ...rows('stale', stale)]));
      if (stale.length > 0) printError(wrap('--update-baseline removes stale entries.', 2));
    }
    this.askForReasons();
    if (sarif !== undefined) {
      writeOutput(sarif, sarifReport(survey.concerns, { ...survey, judgement: this.baseline && judgement }));
    }
    const failing = { none: [], new: judgement.fresh, any: survey.concerns }[failOn];
    if (failing.length === 0) return false;
    const title = `polysock: --fail-on ${failOn} fails, for ${counted(failing.length, 'finding')}`;
    printError(lines(title, this.baseline && failOn === 'new' ? [] : rows('open', failing)));
    return true;
  }

  private askForReasons(): void {
    const bare = this.baseline?.entries.filter(({ reason }) => reason === '') ?? [];
    if (bare.length === 0) return;
    const which = bare.length === 1 ? 'The entry at' : `${bare.length} entries, the first at`;
    const text = `${which} ${this.baseline?.path}:${bare[0].line}${bare.length === 1 ? ' has' : ', have'} no reason yet.`;
    printError(wrap({ text, paint: colours.yellow }, 2));
  }
}

function lines(title: string, body: readonly Cell[][]): string[] {
  return [...wrap({ text: title, paint: colours.bold }), ...table(body, 2)];
}

function rows(label: string, items: readonly (Concern | Entry)[]): Cell[][] {
  const shown = items.slice(0, MOST_LISTED).map((item) => {
    const detail =
      'message' in item ? item.message + (item.isGuess ? ' (assumed)' : '') : item.reason && `reason: ${item.reason}`;
    return [{ text: label, paint: colours.cyan }, [showIdentity(item), detail].filter(Boolean).join('\n')];
  });
  return items.length > MOST_LISTED ? [...shown, ['', `and ${items.length - MOST_LISTED} more`]] : shown;
}

function showIdentity({ platform, finding, in: place }: Partial<Identity>): string {
  return `${platform}: ${finding}${place === undefined ? '' : `, in ${place}`}`;
}
