/**
 * Shows what JavaScript itself hides: the variables that a function closes over, private fields, and the target of a
 * proxy or a bound function. It asks V8's inspector within this process, which is synchronous and opens no port.
 */
import type { Runtime, Session } from 'node:inspector';

export interface Hidden {
  /** A function's scopes, innermost first, without the global one. */
  scopes: Record<string, unknown>[];
  /** Private fields and V8's internal slots. */
  slots: [name: string, value: unknown][];
}

type Properties = Runtime.GetPropertiesReturnType & { privateProperties?: Runtime.InternalPropertyDescriptor[] };
type Scope = { description: string; object: Record<string, unknown> };

/** Places in the source, and what is visible anyway. */
const UNWANTED = /^\[\[(?:Prototype|FunctionLocation|GeneratorLocation|Is\w+|StableObjectId)\]\]$/;
const GROUP = 'grunt-simplebuild';
const BOX = Symbol.for('grunt-simplebuild.inspected');

/** Values pass through here, as the protocol can only name an object that it has got from the program. */
const box: { value?: unknown } = {};
let connection: { session: Session; boxId: string } | undefined;

function post<Result>(session: Session, method: string, params: object): Result {
  let answer: [Error | null, unknown] = [new Error(`${method} was not answered`), undefined];
  session.post(method, params, (error, result) => (answer = [error, result]));
  if (answer[0]) throw answer[0];
  return answer[1] as Result;
}

function connect(): { session: Session; boxId: string } {
  const session = new (require('node:inspector') as typeof import('node:inspector')).Session();
  session.connect();
  Reflect.set(globalThis, BOX, box);
  const expression = `globalThis[Symbol.for(${JSON.stringify(BOX.description)})]`;
  const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression });
  Reflect.deleteProperty(globalThis, BOX);
  return { session, boxId: result.objectId ?? '' };
}

/** Throws where Node has no inspector, or forbids it, as under `--permission`. */
export function hiddenIn(object: object): Hidden {
  const { session, boxId } = (connection ??= connect());
  const onBox = (functionDeclaration: string, args: Runtime.CallArgument[]): Runtime.RemoteObject =>
    post<Runtime.CallFunctionOnReturnType>(session, 'Runtime.callFunctionOn', {
      objectId: boxId,
      objectGroup: GROUP,
      functionDeclaration,
      arguments: args,
    }).result;

  box.value = object;
  const { objectId } = onBox('function () { return this.value; }', []);
  const { internalProperties = [], privateProperties = [] } = post<Properties>(session, 'Runtime.getProperties', {
    objectId,
    ownProperties: true,
  });
  const wanted = [...internalProperties, ...privateProperties].filter(({ name }) => !UNWANTED.test(name));
  const args = wanted.map(({ value: remote }) => ({
    objectId: remote?.objectId,
    value: remote?.value,
    unserializableValue: remote?.unserializableValue,
  }));
  if (wanted.length > 0) onBox('function (...values) { this.value = values; }', args);
  const slots = wanted.map(({ name }, index): [string, unknown] => [name, (box.value as unknown[])[index]]);
  box.value = undefined;
  post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });

  const scopes = Array.from((slots.find(([name]) => name === '[[Scopes]]')?.[1] ?? []) as ArrayLike<Scope>);
  return {
    scopes: scopes.filter(({ description }) => description !== 'Global').map((scope) => scope.object),
    slots: slots.filter(([name]) => name !== '[[Scopes]]'),
  };
}

/** The value of a variable that `fn` closes over. */
export function variableOf(fn: object, name: string): unknown {
  return hiddenIn(fn).scopes.find((scope) => Object.hasOwn(scope, name))?.[name];
}
