interface Layer<Saved> {
  previous: Saved;
  value?: unknown;
}

const layers = new WeakMap<object, Map<PropertyKey, Layer<unknown>[]>>();

/** Overrides may be released in any order: an interrupted run unwinds from the outside in. */
function addLayer<Saved>(
  target: object,
  key: PropertyKey,
  layer: Layer<Saved>,
  putBack: (previous: Saved) => void,
): () => void {
  const byKey = layers.get(target) ?? new Map<PropertyKey, Layer<unknown>[]>();
  const stack = byKey.get(key) ?? [];
  layers.set(target, byKey.set(key, stack));
  stack.push(layer);

  return () => {
    const index = stack.indexOf(layer);
    if (index === -1) return;
    stack.splice(index, 1);
    const above = stack[index];
    // Someone has wrapped or replaced our function, as time-grunt does with `grunt.log.header`. Theirs stays.
    if (typeof layer.value === 'function' && (above ? above.previous : Reflect.get(target, key)) !== layer.value)
      return;
    if (above) above.previous = layer.previous;
    else putBack(layer.previous);
  };
}

const originals = new WeakMap<object, unknown>();

/** Notes that `standIn` is a tap around `original`. Code that has kept the tap must count as holding the original. */
export function markStandIn(standIn: object, original: unknown): void {
  if (originalOf(original) !== standIn) originals.set(standIn, originalOf(original));
}

export function originalOf(value: unknown): unknown {
  return originals.get(value as object) ?? value;
}

/** Sets a property until the returned function is called. */
export function override<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  value: Target[Key],
): () => void {
  const previous = target[key];
  target[key] = value;
  if (typeof value === 'function' && typeof previous === 'function') markStandIn(value, previous);
  return addLayer(target, key, { previous, value }, (saved) => (target[key] = saved));
}

/** Defines a property until the returned function is called. */
export function overrideProperty(target: object, key: string, descriptor: PropertyDescriptor): () => void {
  const previous = Object.getOwnPropertyDescriptor(target, key);
  Object.defineProperty(target, key, { ...descriptor, configurable: true });
  return addLayer(target, key, { previous }, (saved) =>
    saved ? Object.defineProperty(target, key, saved) : Reflect.deleteProperty(target, key),
  );
}

/** Calls `before` ahead of each call of a method, where the target has that method. */
export function spy(
  target: object,
  key: string | symbol,
  before: (args: unknown[], self: unknown) => void,
): () => void {
  const methods = target as Record<string | symbol, (...args: unknown[]) => unknown>;
  const original = methods[key];
  if (typeof original !== 'function' || !Reflect.set(target, key, original)) return () => {};
  let active = true;
  const apply = (method: typeof original, self: unknown, args: unknown[]): unknown => {
    if (active) before(args, self);
    return Reflect.apply(method, self, args);
  };
  function plain(this: unknown, ...args: unknown[]): unknown {
    return apply(original as (...args: unknown[]) => unknown, this, args);
  }
  // A proxy keeps a function's properties, as those of `grunt.option`, but each call through it is slow.
  const hasProperties = Object.keys(original).length + Object.getOwnPropertySymbols(original).length > 0;
  const release = override(methods, key, hasProperties ? new Proxy(original, { apply }) : plain);
  return () => {
    active = false;
    release();
  };
}

/** Calls `onRead` ahead of each read of a property. A value that is set meanwhile stays. */
export function spyProperty(holder: object, key: string, onRead: () => void): () => void {
  let value: unknown = Reflect.get(holder, key);
  const [original, enumerable] = [value, Object.hasOwn(holder, key)];
  const get = (): unknown => {
    onRead();
    return value;
  };
  const release = overrideProperty(holder, key, { enumerable, get, set: (next) => (value = next) });
  return () => {
    release();
    if (value !== original) Reflect.set(holder, key, value);
  };
}

/** A stand-in for `object` that reports each key that is read or looked for, and `allKeys` when they are listed. */
export function reportingReads<Target extends object>(
  object: Target,
  onRead: (key: string) => void,
  allKeys: string,
): Target {
  const read = (key: string | symbol): unknown => typeof key === 'string' && onRead(key);
  // `Object.keys` asks for the descriptor of each key that it has listed. That is no use of the value.
  let listed = new Set<string | symbol>();
  return new Proxy(object, {
    get: (target, key) => {
      read(key);
      return Reflect.get(target, key);
    },
    has: (target, key) => {
      read(key);
      return Reflect.has(target, key);
    },
    ownKeys: (target) => {
      read(allKeys);
      listed = new Set(Reflect.ownKeys(target));
      return [...listed];
    },
    getOwnPropertyDescriptor: (target, key) => {
      if (!listed.delete(key)) read(key);
      return Reflect.getOwnPropertyDescriptor(target, key);
    },
    set: (target, key, value) => Reflect.set(target, key, value),
  });
}

/** A tap that is not wanted may be given as `false` or nothing. */
export function releaseAll(releases: ((() => void) | false | undefined)[]): () => void {
  return () => releases.toReversed().forEach((release) => release && release());
}
