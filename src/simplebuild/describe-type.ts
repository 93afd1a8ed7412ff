/** The wording of `normalizeOptions`. It is fixed by the `simplebuild` 0.5.3 package, down to "a Error instance". */

const NAMES = new Map<unknown, string>([
  [Boolean, 'a boolean'],
  [String, 'a string'],
  [Number, 'a number'],
  [Function, 'a function'],
  [Array, 'an array'],
  [Object, 'an object'],
  [RegExp, 'a regular expression'],
  [undefined, 'undefined'],
  [null, 'null'],
  [NaN, 'NaN'],
]);

function instanceOf(constructor: { name?: string } | undefined): string {
  return constructor?.name ? `a ${constructor.name} instance` : 'an <anon> instance';
}

/** The class of an object that is not a plain one. */
function describeClass(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || prototype.constructor === Object ? undefined : instanceOf(prototype.constructor);
}

function describeShape(shape: object): string {
  const fields = Object.getOwnPropertyNames(shape).map((key) => {
    const types: unknown[] = [Reflect.get(shape, key)].flat();
    return `${key}: <${joinAlternatives(types.map((type) => describeType(type).replace(/^an? /, '')))}>`;
  });
  return fields.length === 0 ? 'an object' : `an object containing { ${fields.join(', ')} }`;
}

function describeType(type: unknown): string {
  const known = NAMES.get(type);
  if (known) return known;
  if (typeof type === 'function') return instanceOf(type);
  if (typeof type === 'object' && type !== null) return describeClass(type) ?? describeShape(type);
  throw new Error(`unrecognized type: ${String(type)}`);
}

function joinAlternatives(names: string[]): string {
  return names.length > 2 ? `${names.slice(0, -1).join(', ')}, or ${names.at(-1)}` : names.join(' or ');
}

export function describeTypes(types: unknown[]): string {
  return joinAlternatives(types.map(describeType));
}

export function describeValue(value: unknown): string {
  if (value === undefined || value === null || Number.isNaN(value)) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? (describeClass(value) ?? 'an object') : `a ${typeof value}`;
}
