const bindings = new Map<string, object>();

/** One of Node's native bindings, or an empty object where Node refuses it. The proof of the taps then fails. */
export function nativeBinding(name: string): object {
  const known = bindings.get(name);
  if (known) return known;
  // Under --pending-deprecation the call warns, and under --throw-deprecation that ends the process.
  const { noDeprecation } = process;
  Reflect.set(process, 'noDeprecation', true);
  let binding = {};
  try {
    binding = (process as unknown as { binding(name: string): object }).binding(name);
  } catch {
    // Node's permission model.
  } finally {
    Reflect.set(process, 'noDeprecation', noDeprecation);
  }
  bindings.set(name, binding);
  return binding;
}
