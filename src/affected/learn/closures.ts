/** Tells from a function's text whether it may change a variable that is not its own. */
import { withoutTexts } from '../../text/code';

const PATH = String.raw`(?<![\w$.])([A-Za-z_$][\w$]*)(?:\.[\w$]+|\[[^\]]*\])*`;
const CHANGE = new RegExp(
  String.raw`(?:\+\+|--)${PATH}|${PATH}(?:\+\+|--|\s*(?:[-+*/|&]|\|\||&&|\?\?)?=(?![=>])|\.(?:push|pop|shift|unshift|splice|add|set|delete)\()`,
  'g',
);
const DECLARATION =
  /^[^(]*\(([^)]*)\)|\bfunction\b[^(]*\(([^)]*)\)|\(([^()]*)\)\s*=>|([\w$]+)\s*=>|\b(?:var|let|const)\s+([[{][^=]*|[\w$]+)|,\s*([\w$]+)\s*=(?![=>])/g;

/** The name of such a variable. It errs toward finding one. */
export function outerVariableChangedBy(text: string): string | undefined {
  const code = withoutTexts(text);
  const declared = [...code.matchAll(DECLARATION)].flatMap(([, ...lists]) => lists.join(' ').match(/[\w$]+/g) ?? []);
  // What a function does to `grunt` has its own tap.
  const own = new Set(['this', 'grunt', ...declared]);
  return [...code.matchAll(CHANGE)].map(([, first, second]) => first ?? second).find((name) => !own.has(name ?? ''));
}
