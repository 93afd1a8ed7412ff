interface Layer {
  previous: unknown;
}

const layers = new WeakMap<object, Map<PropertyKey, Layer[]>>();

/**
 * Sets a property until the returned function is called. Overrides may be released in any order:
 * an interrupted run unwinds from the outside in.
 */
export function override<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  value: Target[Key],
): () => void {
  const byKey = layers.get(target) ?? new Map<PropertyKey, Layer[]>();
  const stack = byKey.get(key) ?? [];
  layers.set(target, byKey.set(key, stack));
  const layer: Layer = { previous: target[key] };
  stack.push(layer);
  target[key] = value;

  return () => {
    const index = stack.indexOf(layer);
    if (index === -1) return;
    stack.splice(index, 1);
    const above = stack[index];
    if (above) above.previous = layer.previous;
    else target[key] = layer.previous as Target[Key];
  };
}

/** Calls `before` ahead of each call of a method, where the target has that method. */
export function spy(target: object, key: string, before: (args: unknown[], self: unknown) => void): () => void {
  const methods = target as Record<string, (...args: unknown[]) => unknown>;
  const original = methods[key];
  if (typeof original !== 'function') return () => {};
  let active = true;
  const release = override(
    methods,
    key,
    new Proxy(original, {
      apply(method, self, args: unknown[]) {
        if (active) before(args, self);
        return Reflect.apply(method, self, args);
      },
    }),
  );
  return () => {
    active = false;
    release();
  };
}

export function releaseAll(releases: (() => void)[]): () => void {
  return () => releases.toReversed().forEach((release) => release());
}
