import { describeTypes, describeValue } from './describe-type';

type Constructor = (abstract new (...args: never[]) => unknown) | SymbolConstructor | BigIntConstructor;
/** `number` stands for `NaN`, which has no type of its own. */
type SingleType = Constructor | OptionTypes | undefined | null | number;
export type OptionType = SingleType | readonly SingleType[];
export interface OptionTypes {
  readonly [key: string]: OptionType;
}

type ValueOf<Type> = Type extends readonly (infer Member)[]
  ? ValueOf<Member>
  : Type extends StringConstructor
    ? string
    : Type extends NumberConstructor | number
      ? number
      : Type extends BooleanConstructor
        ? boolean
        : Type extends SymbolConstructor
          ? symbol
          : Type extends BigIntConstructor
            ? bigint
            : Type extends ArrayConstructor
              ? unknown[]
              : Type extends FunctionConstructor
                ? (...args: unknown[]) => unknown
                : Type extends ObjectConstructor
                  ? Record<string, unknown>
                  : Type extends abstract new (...args: never[]) => infer Instance
                    ? Instance
                    : Type extends undefined | null
                      ? Type
                      : Normalized<Type>;

/** The options that `Types` describes. */
export type Normalized<Types> = { -readonly [Key in keyof Types]: ValueOf<Types[Key]> };

const PRIMITIVES: Record<string, unknown> = {
  boolean: Boolean,
  string: String,
  number: Number,
  function: Function,
  symbol: Symbol,
  bigint: BigInt,
};

function accepts(type: unknown, value: unknown): boolean {
  if (value === undefined || value === null || Number.isNaN(value)) return Object.is(type, value);
  if (Array.isArray(value)) return type === Array;
  if (typeof value !== 'object') return type === PRIMITIVES[typeof value];
  if (typeof type === 'function') return type.prototype !== undefined && value instanceof type;
  return typeof type === 'object' && type !== null;
}

function check(value: unknown, expected: unknown, place: string): void {
  const types: unknown[] = Array.isArray(expected) ? expected : [expected];
  const index = types.findIndex((type) => accepts(type, value));
  if (index === -1) throw new Error(`${place} must be ${describeTypes(types)}, but it was ${describeValue(value)}`);

  const shape = types[index];
  if (typeof shape !== 'object' || shape === null) return;
  for (const key of Object.getOwnPropertyNames(shape)) {
    check(Reflect.get(value as object, key), Reflect.get(shape, key), `${place}.${key}`);
  }
}

/** Merges `user` over `defaults`, and throws unless the keys that `types` names have those types. */
export function normalizeOptions<const Types extends OptionTypes>(
  user: unknown,
  defaults: object,
  types: Types,
): Normalized<Types> {
  check(user, Object, 'options');
  const options = { ...defaults, ...(user as object) };
  check(options, types, 'options');
  return options as Normalized<Types>;
}
