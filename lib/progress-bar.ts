const WIDTH = 30;
const REDRAW_MS = 100;
/** In a log file or a pipe, each report is a line of its own. */
const NEW_LINE_MS = 1000;

export interface Progress {
  /** What is being worked on. */
  task: string;
  done: number;
  total: number;
}

/** For commands. Returns the function that shows progress; a task's line is complete once `done` reaches `total`. */
export function progressBar(stream: NodeJS.WriteStream = process.stderr): (progress: Progress) => void {
  let shownAt = -Infinity;
  return ({ task, done, total }) => {
    const complete = done >= total;
    if (!complete && performance.now() - shownAt < (stream.isTTY ? REDRAW_MS : NEW_LINE_MS)) return;
    shownAt = complete && stream.isTTY ? -Infinity : performance.now();
    const share = complete ? 1 : done / total;
    const bar = '#'.repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, '-');
    const line = `[${bar}] ${String(Math.floor(share * 100)).padStart(3)}% ${task}: ${done} of ${total}`;
    stream.write(
      stream.isTTY ? `\r\x1b[K${line.slice(0, (stream.columns || Infinity) - 1)}${complete ? '\n' : ''}` : `${line}\n`,
    );
  };
}
