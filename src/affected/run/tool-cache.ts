/** Tools keep caches here. They check those against the real inputs, so the caches are neither input nor output. */
export const TOOL_CACHE = /[\\/]node_modules[\\/]\.cache(?:[\\/]|$)/;
