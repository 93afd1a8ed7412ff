/** Tells from a function's text whether it may change a variable that is not its own. */
import { withoutTexts } from './code';

const PATH = String.raw`(?<![\w$.])([A-Za-z_$][\w$]*)(?:\.[\w$]+|\[[^\]]*\])*`;
const CHANGE = new RegExp(
  String.raw`(?:\+\+|--)${PATH}|${PATH}(?:\+\+|--|\s*(?:[-+*/|&]|\|\||&&|\?\?)?=(?![=>])|\.(?:push|pop|shift|unshift|splice|add|set|delete)\()`,
  'g',
);
const DECLARATION =
  /^[^(]*\(([^)]*)\)|\bfunction\b[^(]*\(([^)]*)\)|\(([^()]*)\)\s*=>|([\w$]+)\s*=>|\b(?:var|let|const)\s+([[{][^=]*|[\w$]+)|,\s*([\w$]+)\s*=(?![=>])/g;

/** The names of such variables. It errs toward finding one. */
export function outerVariablesChangedBy(text: string): string[] {
  const code = withoutTexts(text);
  const declared = [...code.matchAll(DECLARATION)].flatMap(([, ...lists]) => lists.join(' ').match(/[\w$]+/g) ?? []);
  // What a function does to `grunt` has its own tap.
  const own = new Set(['this', 'grunt', ...declared]);
  return [...code.matchAll(CHANGE)].map(([, first, second]) => first ?? second ?? '').filter((name) => !own.has(name));
}

/** `code` up to the bracket that closes the call which it is in. */
function restOfCall(code: string): string {
  let depth = 0;
  for (const { 0: bracket, index } of code.matchAll(/[()]/g))
    if ((depth += bracket === '(' ? 1 : -1) < 0) return code.slice(0, index);
  return code;
}

/** A global that this task changes, or a variable that it changes and another task in the same file uses. */
export function variableHandedOnBy(task: string, source: string): string | undefined {
  const bodies = [...source.matchAll(/\bregister(?:Multi)?Task\(\s*(['"`])(.+?)\1/g)].map(
    ({ 0: start, 2: name, index }) => ({
      isOwn: name === task,
      code: restOfCall(withoutTexts(source.slice(index + start.length))),
    }),
  );
  const others = new Set(bodies.flatMap(({ isOwn, code }) => (isOwn ? [] : (code.match(/(?<![\w$.])[\w$]+/g) ?? []))));
  const changed = bodies.flatMap(({ isOwn, code }) => (isOwn ? outerVariablesChangedBy(code) : []));
  return changed.find((name) => name === 'global' || name === 'globalThis' || (name !== 'process' && others.has(name)));
}
