/**
 * Finds the present in an output. Nearly every tool asks for the time to measure itself, so the call shows nothing.
 * But where the answer is in what the tool wrote, as in `app.js?v=1798133447120`, the result depends on the clock.
 */

/** How long an output stays right. A method of `Date` stands for as long as that gives the same. */
export type Span = 'getFullYear' | 'toDateString' | 'moment';

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
/** The other parts of a date are this near to its year. */
const REACH = 32;
/** A tool may take the time as it loads. In a watch that can be long ago, and is then not looked for. */
const LONGEST_MS = 600_000;
/** A text that begins as the time does is looked at this often in a file. */
const MOST_HITS = 200;

function contextsOf(bytes: Buffer, text: string): string[] {
  const contexts: string[] = [];
  for (let at = bytes.indexOf(text); at !== -1 && contexts.length < MOST_HITS; at = bytes.indexOf(text, at + 1))
    contexts.push(bytes.toString('latin1', Math.max(at - REACH, 0), at + text.length + REACH));
  return contexts;
}

export class TimeFinder {
  private readonly end = Date.now();
  private readonly start = this.end - Math.min(performance.now(), LONGEST_MS) - 1000;
  /** Milliseconds or seconds since 1970, each with the digits that the whole run has in common. */
  private readonly counters: { start: string; pattern: RegExp; radix: number; unit: number }[] = [];
  private readonly years = new Set<string>();
  /** These match each day and each minute of the run, in local time and in UTC. */
  private readonly day: RegExp;
  private readonly minute: RegExp;
  private readonly minutesAndColon = new Set<string>();

  constructor() {
    const [days, minutes] = [new Set<string>(), new Set<string>()];
    for (let at = this.start - (this.start % 60_000); at <= this.end; at += 60_000) {
      for (const shift of [0, new Date(at).getTimezoneOffset()]) {
        const iso = new Date(at - shift * 60_000).toISOString();
        const [year = '', month = '', day = '', hour = '', minute = ''] = iso.split(/[-T:]/);
        const [d, m] = [
          `0?${Number(day)}(?:st|nd|rd|th)?`,
          `(?:0?${Number(month)}|${MONTHS[Number(month) - 1]}[a-z]*)`,
        ];
        this.years.add(year);
        days.add(`${year}${month}${day}|(?<!\\d)(?:${m}[-/., ]+${d}|${d}[-/., ]+${m})(?!\\d)`);
        minutes.add(`(?:(?<!\\d)0?(?:${Number(hour)}|${Number(hour) % 12 || 12})[:.h-]|${day}\\D?${hour})${minute}`);
        this.minutesAndColon.add(`:${minute}:`);
      }
    }
    [this.day, this.minute] = [new RegExp([...days].join('|'), 'i'), new RegExp([...minutes].join('|'))];
    for (const [radix, unit] of [
      [10, 1],
      [10, 1000],
      [16, 1],
      [36, 1],
    ] as const) {
      const [first = '', last = ''] = [this.start, this.end].map((time) => Math.floor(time / unit).toString(radix));
      const start = first.slice(
        0,
        [...first].findIndex((digit, index) => digit !== last[index]),
      );
      this.counters.push({
        start,
        pattern: new RegExp(`${start}\\w{${first.length - start.length}}`, 'g'),
        radix,
        unit,
      });
    }
  }

  /** Adds to `spans` what `bytes` hold of the present. */
  search(bytes: Buffer, spans: Set<Span>): void {
    const hasCounter = this.counters.some(({ start, pattern, radix, unit }) =>
      contextsOf(bytes, start)
        .flatMap((text) => text.match(pattern) ?? [])
        .map((digits) => parseInt(digits, radix) * unit)
        .some((time) => time >= this.start && time <= this.end),
    );
    const dates = [...this.years].flatMap((year) =>
      contextsOf(bytes, year).filter((text) => this.day.test(text) || new RegExp(`(?<!\\w)${year}(?!\\w)`).test(text)),
    );
    const days = dates.filter((text) => this.day.test(text));
    const times = [...days, ...[...this.minutesAndColon].flatMap((text) => contextsOf(bytes, text))];
    if (hasCounter || times.some((text) => this.minute.test(text))) spans.add('moment');
    else if (dates.length > 0) spans.add(days.length > 0 ? 'toDateString' : 'getFullYear');
  }
}
