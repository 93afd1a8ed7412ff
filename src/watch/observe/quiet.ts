/** Waits for events to stop. One save is over in a moment, while a branch switch has gaps, so the wait grows with the burst. */

const BASE_MS = 3;
const MS_PER_PATH = 2;
const MAX_QUIET_MS = 120;
const MAX_BURST_MS = 2000;

export class QuietTimer {
  private timer: NodeJS.Timeout | undefined;
  private burstStart: number | undefined;

  constructor(private readonly onQuiet: () => void) {}

  /** `paths` is how many the burst has touched so far. */
  poke(paths: number): void {
    this.burstStart ??= performance.now();
    if (this.timer && performance.now() - this.burstStart > MAX_BURST_MS) return;
    this.wait(Math.min(BASE_MS + MS_PER_PATH * Math.max(paths - 1, 0), MAX_QUIET_MS));
  }

  wait(milliseconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.timer = this.burstStart = undefined;
      this.onQuiet();
    }, milliseconds);
  }

  stop(): void {
    clearTimeout(this.timer);
  }
}
