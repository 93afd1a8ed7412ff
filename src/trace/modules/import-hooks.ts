/** Runs on the thread that Node 20 keeps for module hooks, and reports each import to `ImportTap`. */
import type { InitializeHook, ResolveHook } from 'node:module';
import type { MessagePort } from 'node:worker_threads';
import { intendedUrl } from './es-modules';

let port: MessagePort | undefined;

export const initialize: InitializeHook<MessagePort> = (given) => {
  port = given;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  // `next` merges into the context that it is given.
  const { parentURL } = context;
  let url = intendedUrl(specifier, parentURL);
  try {
    const resolved = await next(specifier, context);
    url = resolved.url;
    return resolved;
  } finally {
    port?.postMessage([parentURL, url]);
  }
};
