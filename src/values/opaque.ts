/** Finds the values whose state not even V8's inspector shows. A target that can reach one must always run. */
import { types } from 'node:util';
import { Script } from 'node:vm';
import { exportOf, isObject, ownValue } from './origins';

const ARROW_FUNCTION = /^(?:async\b\s*)?(?:\(|[^\s(]+\s*=>)/;
const NAMELESS_NATIVE_FUNCTION = 'function () { [native code] }';

/**
 * An arrow function has the `this` of the code around it, and V8 leaves that out of its scopes. To tell such a `this` from
 * one in a string or in an inner function, the text is parsed with `new.target` in its place, which is an error only there.
 */
export function usesOuterThis(text: string): boolean {
  if (!ARROW_FUNCTION.test(text) || !/\b(?:this|super)\b/.test(text)) return false;
  try {
    return !new Script(text.replace(/\bthis\b/g, 'new.target'));
  } catch {
    return true;
  }
}

/** A function that Node's native code has made, as `Intl` does for `format`, or one with the globals of a `vm` context. */
export function isOpaqueFunction(fn: object, text: string, hasSlots: boolean): boolean {
  return !hasSlots && (text === NAMELESS_NATIVE_FUNCTION || (Object.getPrototypeOf(fn) && !(fn instanceof Function)));
}

/** An iterator, or an object such as a hash, whose state lies in Node's native code. */
export function isOpaqueObject(value: object, prototype: unknown): boolean {
  if (types.isGeneratorObject(value) || types.isExternal(value)) return true;
  if (!isObject(prototype) || Object.hasOwn(value, 'constructor')) return false;
  const owner = ownValue(prototype, 'constructor') ?? ownValue(prototype, 'next');
  if (typeof owner !== 'function' || exportOf(owner)) return false;
  return Function.prototype.toString.call(owner).includes('[native code]');
}
